import base64
import io
import json
import shutil
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import av
import numpy as np
import pytest

from coughsure.datasets.simulation.motion import add_raise, resting
from coughsure.features.decoding.encode import encode_audio

START = datetime(2025, 3, 1, 9, tzinfo=UTC)
RATE_HZ = 25


def script(commands):
    return "".join("\t".join(map(str, command)) + "\n" for command in commands)


@pytest.fixture(scope="session")
def java(require, repository, tmp_path_factory):
    """The command that runs the app's core, with no Android class in reach."""
    require(shutil.which("javac"), "needs a JDK, version 17 or later")
    classes = tmp_path_factory.mktemp("classes")
    sources = [*(repository / "watch_agent/wear/core").rglob("*.java")]
    driver = Path(__file__).with_name("Driver.java")
    subprocess.run(["javac", "-encoding", "UTF-8", "-d", classes, driver, *sources], check=True)
    return ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", classes, "Driver"]


@pytest.fixture
def jvm(java):
    """Runs commands of Driver.java in a new process, and returns the lines that it printed."""

    def run(commands):
        done = subprocess.run(java, input=script(commands), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


class SimulatedWatch:
    """Collects what happens to a watch, and then plays it to the app."""

    def __init__(self, jvm, java, spool):
        self.jvm, self.java, self.spool = jvm, java, spool
        self.limit_bytes, self.frames = 200_000_000, [b"sound"]
        self.commands, self.now_s = [], 0

    def hear(self, samples):
        """Give bare AAC frames, as Android's encoder does."""
        mp4 = encode_audio(samples, container="mp4", codec="aac", rate=16_000, bit_rate=32_000)
        with av.open(io.BytesIO(mp4)) as container:
            self.frames = [bytes(packet) for packet in container.demux() if packet.size]

    def do(self, *command):
        self.commands.append(command)

    def wear(self, seconds, raises_at=(), *, stirs=True, walks=False, rate_hz=RATE_HZ):
        trace = resting(seconds, rate_hz, np.random.default_rng(0))[: seconds * rate_hz]
        if stirs:
            trace[::2, 0] += 0.8
        if walks:
            trace[:, 2] += 5 * np.sin(2 * np.pi * 1.8 * np.arange(len(trace)) / rate_hz)
        for at_s in raises_at:
            add_raise(trace, rate_hz, at_s)
        for index, row in enumerate(trace.round(3).tolist(), 1):
            self.do("read", self.now_s + index / rate_hz, *row)
        self.now_s += seconds

    def wait(self, seconds):
        self.now_s += seconds
        self.do("until", self.now_s)

    def run(self, *, from_s=0, ending=(("close",),)):
        frames = [("frame", base64.b64encode(frame).decode()) for frame in self.frames]
        date = ("date", round(1000 * (START.timestamp() + from_s)))
        commands = [*frames, date, ("start",), *self.commands, *ending]
        self.commands, self.now_s = [], 0
        return self.ask(*commands)

    def ask(self, *commands):
        return self.jvm([("spool", self.spool, self.limit_bytes), *commands])

    def start_sync(self):
        process = subprocess.Popen(self.java, stdin=subprocess.PIPE, text=True)
        process.stdin.write(script([("spool", self.spool, self.limit_bytes), ("sync",)]))
        process.stdin.close()
        return process

    def waiting(self, pattern="*"):
        return sorted((self.spool / "pending").glob(pattern))

    def intervals(self):
        """Each as its cause or else its state, and its whole seconds from the start."""
        found = []
        for path in self.waiting("*.interval*"):
            report = json.loads(path.read_text())
            times = [datetime.fromisoformat(report[edge]) - START for edge in ("start", "end")]
            name = path.name.partition(".interval.")[2] or report["state"]
            found.append((name, *(round(time.total_seconds()) for time in times)))
        return [each for each in found if each[1] < each[2]]


@pytest.fixture
def watch(jvm, java, folder):
    return SimulatedWatch(jvm, java, folder / "spool")
