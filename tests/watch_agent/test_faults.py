"""Real agent processes and the real service, with everything between them going wrong."""

import hashlib
import os
import random
import resource
import signal
import threading
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.cli.main import main as coughsure
from coughsure.cp_service.demo import programs
from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.store.tables import Clip, Interval
from coughsure.datasets.synthetic import write_manifest
from coughsure.features.decoding.wav import encode_wav
from coughsure.watch_agent.cli import main
from coughsure.watch_agent.spool import Spool

CLIPS, RATE, CLIP_S = 1000, 16_000, 0.25


class FlakyLink(BaseHTTPRequestHandler):
    """Passes requests to the service. It loses some replies after the service has committed."""

    def do_PUT(self):
        link, size = self.server, int(self.headers["Content-Length"])
        body = self.rfile.read(size)
        if link.down or len(body) < size:
            return
        with closing(HTTPConnection(link.service)) as connection:
            connection.request(self.command, self.path, body, dict(self.headers))
            reply = connection.getresponse()
            content = reply.read()
        link.passed += 1
        if link.passed in link.lose:
            return
        with suppress(ConnectionError):
            self.send_response(reply.status)
            self.end_headers()
            self.wfile.write(content)

    def do_POST(self):
        self.do_PUT()

    def log_message(self, *_):
        pass


@pytest.fixture
def folder(monkeypatch):
    """In memory where possible: flushing to disk is slow, and makes no difference to a kill."""
    with TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as name:
        monkeypatch.chdir(name)
        yield Path(name)


@pytest.fixture
def link(folder):
    # A tiny model scores five times faster than the shipped one.
    manifest = write_manifest(folder / "sounds", np.random.default_rng(0), count=8)
    train = ["train", "--manifest", str(manifest), "--labels", "cough,sneeze", "--out", "model.npz"]
    assert coughsure(train) == 0
    with (
        programs.serving(folder / "service", "--model", "model.npz") as url,
        ThreadingHTTPServer(("127.0.0.1", 0), FlakyLink) as link,
    ):
        link.service, link.down, link.passed, link.lose = urlsplit(url).netloc, False, 0, set()
        threading.Thread(target=link.serve_forever, args=[0.01], daemon=True).start()
        yield link
        link.shutdown()


def digest(content):
    return hashlib.sha256(content).hexdigest()


def stage(folder):
    """A jolt each second. Return the digests of the clips that should come of it."""
    audio = np.random.default_rng(0).integers(-9000, 9000, (CLIPS + 2) * RATE) / 2**15
    (folder / "room.wav").write_bytes(encode_wav(audio))
    rows = (f"{i / 20},0,0,{16 if i and i % 20 == 0 else 9.8}\n" for i in range(20 * CLIPS + 11))
    (folder / "wrist.csv").write_text("time_s,x,y,z\n" + "".join(rows))
    windows = (audio[i * RATE : int((i + CLIP_S) * RATE)] for i in range(1, CLIPS + 1))
    return [digest(encode_wav(window)) for window in windows]


def test_a_thousand_clips_are_neither_lost_nor_doubled(link, agent, folder):
    rng, expected, spool = random.Random(0), stage(folder), Spool(folder / "spool")
    code = programs.run(
        "coughsure", "pairing-code", "--wearer", "wearer-01", "--data-dir", "service"
    )
    pair = ["pair", code, "--server", f"http://127.0.0.1:{link.server_port}", "--spool", "spool"]
    assert [main(pair), main(pair)] == [0, 1]
    run = ["run", "--motion", "wrist.csv", "--audio", "room.wav", "--spool", "spool"]
    run += ["--threshold", 4, "--clip-s", CLIP_S, "--start", "2025-03-01T09:00:00Z"]

    def spooled():
        return [digest(path.read_bytes()) for path in sorted(spool.pending_dir.glob("*.wav"))]

    def kill_soon(process):
        time.sleep(rng.uniform(0, 0.02))
        process.kill()
        return process.wait() == -signal.SIGKILL

    def no_room():  # the kernel cuts each clip's write short, as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    link.down = True
    assert agent(*run, token="", preexec_fn=no_room).wait() == 1
    assert spooled() == []
    for announced in sorted(rng.sample(range(1, 300), 6)):
        process = agent(*run, token="")
        for _ in range(announced):
            assert "recorded" in process.stdout.readline()
        assert kill_soon(process)
        whole = spooled()
        assert whole == expected[: max(len(whole), announced - 1)]
    process = agent(*run, token="")
    process.communicate()
    assert process.returncode == 1
    assert spooled() == expected

    link.down, link.lose, kills = False, set(rng.sample(range(2, CLIPS), 8)), 0
    for _ in range(100):
        if not spool.pending():
            break
        process, fatal = (
            agent("sync", "--spool", "spool", token=""),
            link.passed + rng.randint(1, 200),
        )
        while process.poll() is None and link.passed < fatal:
            time.sleep(0.005)
        kills += kill_soon(process)
    assert kills >= 3
    assert spool.pending() == spool.refused() == []

    with closing(open_database(folder / "service")) as database, database.write() as session:
        stored = session.scalars(sa.select(Clip.audio_sha256).order_by(Clip.recorded_at)).all()
        monitoring = session.scalars(sa.select(Interval).filter_by(state="monitoring"))
        monitored_s = [(each.ends_at - each.starts_at).total_seconds() for each in monitoring]
    assert stored == expected
    assert monitored_s == [CLIPS + 0.5]
