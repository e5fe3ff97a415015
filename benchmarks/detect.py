"""What `coughsure detect --json` costs on a simulated busy recording, against decoding it alone.

The recording is AAC in an m4a file, as a phone saves it. Needs Linux and the `ffmpeg` program.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.acoustics import coloured_noise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE, Samples

SLOT_S = 5
SLOTS_AN_HOUR = 3600 // SLOT_S
SOUNDS_AN_HOUR = {"talk": 270, "household": 240, "cough": 30}  # three slots in four
HOUSEHOLD = {
    *("door_wood_knock", "door_wood_creaks", "mouse_click", "keyboard_typing", "can_opening"),
    *("washing_machine", "vacuum_cleaner", "clock_alarm", "footsteps", "pouring_water"),
    *("toilet_flush", "brushing_teeth", "drinking_sipping"),
}
ROOM_RMS, HISS_RMS = 1e-3, 2e-4
BITS_A_SECOND = 64_000  # for each channel
FFMPEG = ("ffmpeg", "-nostdin", "-loglevel", "error")
CACHE = Path("build/bench-detect")
# Runs the command, then reports its own peak: `wait4` would count the memory of this parent too.
MEASURED = """
import sys
from coughsure.cp_service.cli.main import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0], file=sys.stderr)
sys.exit(status)
"""


class Run(NamedTuple):
    cpu_s: float  # user and system, over all threads
    wall_s: float
    stdout: str
    stderr: str


def day(data: Path, hours: float) -> Iterator[Samples]:
    """Slots of room noise, of which some hold a real recording at a random level."""
    rng, load = np.random.default_rng(0), cache(load_audio)
    esc50 = load_esc50(data / "esc50")
    pools = {
        "talk": [clip.path for clip in load_manifest(data / "speech/manifest.csv")],
        "household": [clip.path for clip in esc50 if clip.label in HOUSEHOLD],
        "cough": [clip.path for clip in esc50 if clip.label == "coughing"],
    }
    kinds = [kind for kind, count in SOUNDS_AN_HOUR.items() for _ in range(count)]
    kinds += [""] * (SLOTS_AN_HOUR - len(kinds))
    room = coloured_noise(60 * SAMPLE_RATE, rng)
    room *= ROOM_RMS / room.std()
    for index in range(round(hours * SLOTS_AN_HOUR)):
        if index % SLOTS_AN_HOUR == 0:
            rng.shuffle(kinds)
        slot = room.reshape(-1, SLOT_S * SAMPLE_RATE)[index % (60 // SLOT_S)].copy()
        if pool := pools.get(kinds[index % SLOTS_AN_HOUR]):
            sound = load(pool[rng.integers(len(pool))])[: len(slot)]
            slot[: len(sound)] += sound * rng.uniform(0.1, 0.9) / np.abs(sound).max()
        yield slot


def write_m4a(path: Path, slots: Iterable[Samples], rate: int, channels: int) -> None:
    """Each microphone adds its own hiss, which also fills the band above the sounds' 8 kHz."""
    rng, partial = np.random.default_rng(0), path.with_suffix(".partial.m4a")
    source = f"-f f32le -ar {rate} -ac {channels} -i -".split()
    encoding = f"-c:a aac -aac_coder fast -b:a {channels * BITS_A_SECOND} -y".split()
    path.parent.mkdir(parents=True, exist_ok=True)
    with subprocess.Popen([*FFMPEG, *source, *encoding, partial], stdin=subprocess.PIPE) as encoder:
        for slot in slots:
            hiss = HISS_RMS * rng.standard_normal((SLOT_S * rate, channels), np.float32)
            heard = resample_poly(slot, rate, SAMPLE_RATE)[:, None] + hiss
            encoder.stdin.write(heard.astype("<f4").tobytes())
    if encoder.returncode:
        sys.exit(f"ffmpeg could not write {partial}")
    partial.replace(path)


def run(*command: str | Path) -> Run:
    """As a user would: with bytecode cached, and no tuning of the allocator or of threads."""
    env = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("MALLOC_", "PYTHONDONTWRITE")) and not name.endswith("_THREADS")
    }
    cpu_s, wall_s = children_cpu_s(), time.perf_counter()
    result = subprocess.run(command, capture_output=True, text=True, env=env)
    if result.returncode:
        sys.exit(result.stderr)
    return Run(children_cpu_s() - cpu_s, time.perf_counter() - wall_s, result.stdout, result.stderr)


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(recording: Path, hours: float, repeats: int) -> str:
    """The two take turns, so that both meet the same load, and each one's cheapest run counts."""
    decodings, detections = [], []
    for _ in range(repeats):
        decodings.append(run(*FFMPEG, "-threads", "1", "-i", recording, "-f", "null", "-"))
        detections.append(run(sys.executable, "-P", "-c", MEASURED, "detect", "--json", recording))
    decoding, detection = min(decodings), min(detections)
    cells = (
        f"{hours:g}",
        f"{len(detection.stdout.splitlines()):,}",
        f"{detection.cpu_s:.2f} s",
        f"{decoding.cpu_s:.2f} s",
        f"{detection.cpu_s / decoding.cpu_s:.2f}",
        f"{3600 * hours / detection.wall_s:,.0f}",
        f"{int(detection.stderr.split()[-1]) * 1024 / 1e6:.0f} MB",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds esc50/ and speech/")
    parser.add_argument("--hours", type=float, nargs="+", default=[0.5, 2])
    parser.add_argument("--rate", type=int, default=44_100, help="of the recording, in Hz")
    parser.add_argument("--channels", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print("| hours | events | CPU time | ffmpeg's | ratio | times real time | peak memory |")
    print("|---|---|---|---|---|---|---|")
    for hours in args.hours:
        recording = CACHE / f"{hours:g}h-{args.rate}Hz-{args.channels}ch.m4a"
        if not recording.exists():
            write_m4a(recording, day(args.data, hours), args.rate, args.channels)
        print(measure(recording, hours, args.repeats), flush=True)


if __name__ == "__main__":
    main()
