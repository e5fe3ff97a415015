"""The speed and peak memory of a real `coughsure detect` process on a simulated day. Linux only."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np

from coughsure.datasets.acoustics import coloured_noise
from coughsure.datasets.esc50 import load_esc50
from coughsure.datasets.manifest import load_manifest
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE, Samples

SLOT_S = 5
SLOTS_AN_HOUR = 3600 // SLOT_S
SOUNDS_AN_HOUR = {"talk": 90, "household": 60, "cough": 10}  # 90 of 4 s are six minutes
HOUSEHOLD = {
    *("door_wood_knock", "door_wood_creaks", "mouse_click", "keyboard_typing", "can_opening"),
    *("washing_machine", "vacuum_cleaner", "clock_alarm", "footsteps", "pouring_water"),
    *("toilet_flush", "brushing_teeth", "drinking_sipping"),
}
ROOM_RMS = 1e-3
# Runs the command, then reports its own peak: `wait4` would count the memory of this parent too.
MEASURED = """
import sys
from coughsure.cp_service.cli.main import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0], file=sys.stderr)
sys.exit(status)
"""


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


def write_flac(path: Path, blocks: Iterator[Samples]) -> None:
    with av.open(str(path), "w") as container:
        stream = container.add_stream("flac", rate=SAMPLE_RATE, layout="mono")
        for block in blocks:
            frame = av.AudioFrame.from_ndarray(
                (block * 32767).astype(np.int16)[None], "s16", "mono"
            )
            frame.sample_rate = SAMPLE_RATE
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def measure(recording: Path, hours: float) -> str:
    command = [sys.executable, "-P", "-c", MEASURED, "detect", "--json", str(recording)]
    env = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    before, started = os.times(), time.perf_counter()
    result = subprocess.run(
        command, capture_output=True, text=True, env=env | {"OPENBLAS_NUM_THREADS": "1"}
    )
    wall_s, after = time.perf_counter() - started, os.times()
    if result.returncode:
        sys.exit(result.stderr)
    cpu_s = after.children_user + after.children_system
    cpu_s -= before.children_user + before.children_system
    peak_mb = int(result.stderr.split()[-1]) * 1024 / 1e6
    speeds = f"{3600 * hours / wall_s:,.0f} | {3600 * hours / cpu_s:,.0f}"
    return f"| {hours:g} | {len(result.stdout.splitlines()):,} | {speeds} | {peak_mb:.0f} MB |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds esc50/ and speech/")
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    args = parser.parse_args()
    print("| hours | events | times real time | the same by CPU time | peak resident |")
    print("|---|---|---|---|---|")
    with TemporaryDirectory() as folder:
        for hours in args.hours:
            recording = Path(folder) / "day.flac"
            write_flac(recording, day(args.data, hours))
            print(measure(recording, hours), flush=True)


if __name__ == "__main__":
    main()
