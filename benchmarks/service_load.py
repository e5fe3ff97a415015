"""Uploads real 5 s clips to a new service as fast as it takes them. Linux only.

The generator shares the machine with the service. Like a watch, each of its threads sends one
16-bit WAV at a time, on a new connection.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from uuid import UUID, uuid4

import numpy as np
import sqlalchemy as sa

from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.engines.sqlite import DATABASE_FILE
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Clip, Event, Role
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav

# Half are coughs and sneezes; the rest are drawn from ESC-50's other 48 classes.
TARGETS = ("coughing", "sneezing")
SERVE = [Path(sys.executable).with_name("coughsure"), "serve", "--port", "0"]
# The service runs as a user's would: on SQLite, and with no tuning of the allocator.
NOT_INHERITED = ("MALLOC_", "COUGHSURE_")


class Upload(NamedTuple):
    clip_id: UUID
    is_acknowledged: bool
    ended: float
    latency_s: float


class Reading(NamedTuple):
    time: float
    memory_mb: float
    cpu_s: float


def real_clips(data: Path) -> list[bytes]:
    esc50 = load_esc50(data / "esc50")
    targets = [clip.path for clip in esc50 if clip.label in TARGETS]
    others = [clip.path for clip in esc50 if clip.label not in TARGETS]
    drawn = np.random.default_rng(0).choice(len(others), len(targets), replace=False)
    return [encode_wav(load_audio(path)) for path in targets + [others[i] for i in drawn]]


def send_until(end: float, address: str, token: str, clips: list[bytes], seed: int) -> list[Upload]:
    rng, uploads = np.random.default_rng(seed), []
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "audio/wav"}
    while (started := time.monotonic()) < end:
        clip_id = uuid4()
        path = f"/v1/clips/{clip_id}?recorded_at={datetime.now(UTC):%FT%T.%fZ}"
        try:
            with closing(HTTPConnection(address, timeout=60)) as connection:
                connection.request("PUT", path, clips[rng.integers(len(clips))], headers)
                reply = connection.getresponse()
                reply.read()
            is_acknowledged = reply.status == HTTPStatus.CREATED
        except (OSError, HTTPException):
            is_acknowledged = False
            time.sleep(0.1)
        ended = time.monotonic()
        uploads.append(Upload(clip_id, is_acknowledged, ended, ended - started))
    return uploads


def read_usage(parent: int) -> Reading:
    """Of all the service's processes. Their proportional set sizes count a shared page once."""
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    kilobytes = ticks = 0
    for folder in (Path(f"/proc/{pid}") for pid in (parent, *children)):
        kilobytes += int((folder / "smaps_rollup").read_text().partition("Pss:")[2].split()[0])
        ticks += sum(map(int, (folder / "stat").read_text().rpartition(")")[2].split()[11:13]))
    return Reading(time.monotonic(), kilobytes * 1024 / 1e6, ticks / os.sysconf("SC_CLK_TCK"))


def load(
    command: list[str | Path], tokens: list[str], clips: list[bytes], seconds: int
) -> tuple[list[Upload], list[Reading]]:
    env = {name: value for name, value in os.environ.items() if not name.startswith(NOT_INHERITED)}
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as service,
        ThreadPoolExecutor(len(tokens)) as pool,
    ):
        try:
            assert service.stdout is not None
            if not (address := service.stdout.readline().partition("//")[2].strip()):
                sys.exit("the service did not start")
            readings = [read_usage(service.pid)]
            start = readings[0].time
            senders = [
                pool.submit(send_until, start + seconds, address, token, clips, seed)
                for seed, token in enumerate(tokens)
            ]
            for mark in (*range(60, seconds, 60), seconds):
                time.sleep(max(0, start + mark - time.monotonic()))
                readings.append(read_usage(service.pid))
            return [upload for sender in senders for upload in sender.result()], readings
        finally:
            service.terminate()


def row(name: object, uploads: list[Upload], first: Reading, last: Reading) -> str:
    latencies = [u.latency_s for u in uploads if first.time < u.ended <= last.time] or [np.nan]
    count = np.isfinite(latencies).sum()
    median, slow, slowest = 1000 * np.percentile(latencies, [50, 99, 100])
    return (
        f"| {name} | {count / (last.time - first.time):.1f} | {median:.0f} ms | {slow:.0f} ms "
        f"| {slowest:.0f} ms | {1000 * (last.cpu_s - first.cpu_s) / count:.1f} ms "
        f"| {last.memory_mb:.0f} MB |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds esc50/")
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--watches", type=int, default=6, help="uploads in flight")
    parser.add_argument("--processes", help="default: as for `coughsure serve`")
    args = parser.parse_args()
    clips = real_clips(args.data)
    with TemporaryDirectory() as name:
        folder = Path(name)
        with closing(open_database(folder)) as database, database.write() as session:
            wearers = [f"wearer-{number:02}" for number in range(args.watches)]
            tokens = [create_token(session, Role.DEVICE, wearer) for wearer in wearers]
        options = ["--processes", args.processes] if args.processes else []
        sent, readings = load([*SERVE, "--data-dir", folder, *options], tokens, clips, args.seconds)
        with closing(open_database(folder)) as database, database.read() as session:
            stored = set(session.scalars(sa.select(Clip.id).where(Clip.model_id.is_not(None))))
            events = session.scalars(sa.select(sa.func.count(Event.id))).one()
        size = (folder / DATABASE_FILE).stat().st_size

    acknowledged = [upload for upload in sent if upload.is_acknowledged]
    lost = sum(upload.clip_id not in stored for upload in acknowledged)
    print("| minute | clips a second | median | 99th centile | slowest | CPU a clip | memory |")
    print("|---|---|---|---|---|---|---|")
    for minute in range(1, len(readings)):
        print(row(minute, acknowledged, readings[minute - 1], readings[minute]))
    print(row("all", acknowledged, readings[0], readings[-1]))
    print("\n| sent | acknowledged | lost | events stored | database |\n|---|---|---|---|---|")
    print(f"| {len(sent):,} | {len(acknowledged):,} | {lost} | {events:,} | {size / 1e6:.1f} MB |")
    if lost or len(acknowledged) < len(sent):
        sys.exit("some clips were refused or lost")


if __name__ == "__main__":
    main()
