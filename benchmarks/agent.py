"""The speed and memory of a real `coughsure-watch run` process, on simulated motion. Linux only."""

import argparse
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from coughsure.datasets.simulation.motion import add_raise, resting
from coughsure.features.decoding.wav import encode_wav

HOUR_S, DAY_S = 3600, 86_400
RAISE_EVERY_S = 180


class Receipts(BaseHTTPRequestHandler):
    """Confirms every upload, so that only the agent is measured."""

    def do_PUT(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(201)
        self.end_headers()
        self.wfile.write(json.dumps({"id": self.path.split("?")[0].split("/")[-1]}).encode())

    def log_message(self, *_: object) -> None:
        pass


def motion(template: str, duration_s: int, rate_hz: int) -> Iterator[str]:
    """Lines of a resting wrist with 20 raises an hour, in blocks of one raise."""
    trace = add_raise(resting(RAISE_EVERY_S, rate_hz, np.random.default_rng(0)), rate_hz, 90)
    lines = "".join(template % tuple(row) for row in trace)
    for start_s in range(0, duration_s, RAISE_EVERY_S):
        yield lines % tuple((start_s + np.arange(len(trace)) / rate_hz).tolist())


@contextmanager
def agent(folder: Path, source: str, duration_s: int, *options: str) -> Iterator[subprocess.Popen]:
    room = folder / "room.wav"
    with room.open("wb") as file:  # sparse silence, with the size left open as a recorder leaves it
        file.write(encode_wav(np.zeros(0)))
        file.truncate(44 + duration_s * 32_000)
    command = [sys.executable, "-P", "-m", "coughsure.watch_agent", "run", "--config", os.devnull]
    command += ["--motion", source, "--audio", str(room), "--spool", str(folder / "spool")]
    command += ["--start", "2025-03-01T00:00:00Z", *options]
    env = os.environ | {"COUGHSURE_TOKEN": "benchmark", "OPENBLAS_NUM_THREADS": "1"}
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, env=env, text=True) as process,
    ):
        yield process
    if process.returncode:
        sys.exit("the agent failed")
    print(f"  {(folder / 'log').read_text().count('clip recorded')} clips recorded")


def memory_mb(process: subprocess.Popen, field: str) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


def measure_speed(folder: Path, hours: int) -> None:
    print(f"{hours} h of 100 Hz motion from a CSV file, start-up and spooling included")
    wrist = folder / "wrist.csv"
    with wrist.open("w") as file:
        file.write("time_s,x,y,z\n")
        file.writelines(motion("%%.2f,%.4f,%.4f,%.4f\n", hours * HOUR_S, 100))
    before, peak_mb = os.times(), 0.0
    with agent(folder, str(wrist), hours * HOUR_S) as process:
        while process.poll() is None:
            try:
                peak_mb = memory_mb(process, "VmHWM")
            except (IndexError, OSError):  # it has just ended
                break
            time.sleep(0.05)
    spent = os.times()
    cpu_s = spent.children_user + spent.children_system
    cpu_s -= before.children_user + before.children_system
    for name, seconds in ("CPU", cpu_s), ("elapsed", spent.elapsed - before.elapsed):
        print(f"  {hours * HOUR_S / seconds:,.0f} times real time, by {name} time")
    print(f"  peak {peak_mb:.1f} MB")


def measure_memory(folder: Path, days: int, rate_hz: int) -> None:
    print(f"{days} days of {rate_hz} Hz motion on stdin, syncing in the background")
    line = '{"time_s": %%.3f, "x": %.4f, "y": %.4f, "z": %.4f}\n'
    with HTTPServer(("127.0.0.1", 0), Receipts) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        options = "--server", f"http://127.0.0.1:{server.server_port}", "--spool-mb", "1000"
        with agent(folder, "stdin", days * DAY_S, *options) as process:
            for count, block in enumerate(motion(line, days * DAY_S, rate_hz), 1):
                process.stdin.write(block)
                day, rest = divmod(count * RAISE_EVERY_S, DAY_S)
                if not rest:
                    now, peak = (memory_mb(process, field) for field in ("VmRSS", "VmHWM"))
                    print(f"  day {day}: {now:.1f} MB resident, peak {peak:.1f} MB", flush=True)
        server.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=4, help="of motion, for the speed")
    parser.add_argument("--days", type=int, default=7, help="of motion, for the memory; 0 skips it")
    parser.add_argument("--rate", type=int, default=15, help="in Hz, for the memory")
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        measure_speed(Path(folder), args.hours)
    if args.days:
        with TemporaryDirectory() as folder:
            measure_memory(Path(folder), args.days, args.rate)


if __name__ == "__main__":
    main()
