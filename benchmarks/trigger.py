"""Prints the trigger's tables: recall of real and simulated moves, and triggers an hour."""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from stride import StrideDetector

from coughsure.datasets.simulation.motion import Trace, add_raise, resting
from coughsure.watch_agent.sources import Reading, open_motion
from coughsure.watch_agent.triggering import trigger as shipped
from coughsure.watch_agent.triggering.trigger import CLIP_S, MODES, is_walking, make_trigger

PEOPLE = {"tuning": range(1600, 1608), "held-out": range(1608, 1616)}
LONG_WEARERS = {"tuning": range(1, 6), "held-out": range(6, 11)}
STILL, MOVING = ("sit", "stand", "type"), ("walk", "jog", "stairs")
SETTINGS = list(product(MODES, (True, False)))  # the mode, and whether readings include gravity
RAISE_AT_S = 6.0  # more than a clip, so that a false trigger can hide the raise as it would in use
GRAVITY_SMOOTHING_S = 0.25
MOVE_AT_S = 4.0  # the files hold their first reading until then
BRISK = 3.0  # m/s² over gravity, on the way up


class Wrist(NamedTuple):
    rate_hz: float
    total: Trace
    gravity: Trace  # estimated by smoothing: the recordings have no gyroscope

    @classmethod
    def read(cls, path: Path) -> "Wrist":
        table = np.array(list(open_motion(str(path))))
        rate_hz, total = (len(table) - 1) / table[-1, 0], table[:, 1:]
        return cls(rate_hz, total, gaussian_filter1d(total, GRAVITY_SMOOTHING_S * rate_hz, axis=0))

    def stretch(self, rate_hz: float, count: int, with_gravity: bool, rng: Generator) -> Trace:
        offsets = np.arange(count) / rate_hz * self.rate_hz
        offsets += rng.uniform(0, len(self.total) - offsets[-1] - 1)
        rows, axes = np.arange(len(self.total)), self.trace(with_gravity).T
        return np.column_stack([np.interp(offsets, rows, axis) for axis in axes])

    def trace(self, with_gravity: bool) -> Trace:
        return self.total if with_gravity else self.total - self.gravity


class Trial(NamedTuple):
    readings: list[Reading]
    arrival_s: float
    start_s: float = RAISE_AT_S


def load_wrists(folder: Path, people: range) -> dict[str, list[Wrist]]:
    wrists = defaultdict(list)
    for person in people:
        for path in sorted(folder.glob(f"{person}_*.csv.gz")):
            activity = path.name.removesuffix(".csv.gz").partition("_")[2]
            wrists[activity].append(Wrist.read(path))
    return wrists


def load_moves(folder: Path, part: str) -> list[Wrist]:
    """People are not named. Two blocks of files keep them apart better than a shuffle would."""
    paths = sorted(folder.glob("*.csv"))
    half = len(paths) // 2
    return [Wrist.read(path) for path in (paths[:half] if part == "tuning" else paths[half:])]


def arrival_s(move: Wrist) -> float:
    """When the forearm has made nine tenths of its largest turn."""
    down = gaussian_filter1d(move.total, 0.1 * move.rate_hz, axis=0)
    down /= np.linalg.norm(down, axis=1, keepdims=True)
    turn = np.arccos(np.clip(down @ down[round(MOVE_AT_S / 2 * move.rate_hz)], -1, 1))
    return np.argmax(turn >= 0.9 * turn.max()) / move.rate_hz


def is_brisk(move: Wrist) -> bool:
    size = np.linalg.norm(move.total[: round(arrival_s(move) * move.rate_hz)], axis=1)
    return size.max() - size[0] > BRISK


def move_trials(
    moves: Sequence[Wrist], with_gravity: bool, fidgets: Sequence[Wrist] = ()
) -> Iterator[Trial]:
    """Each move as recorded, or with a real wrist's unrest added to it and to its still lead-in."""
    rng = np.random.default_rng(0)
    for move in moves:
        trace = move.trace(with_gravity)
        if fidgets:
            fidget = fidgets[rng.integers(len(fidgets))]
            trace = trace + fidget.stretch(move.rate_hz, len(trace), False, rng)
        yield Trial(as_readings(trace, move.rate_hz), arrival_s(move), MOVE_AT_S)


def as_readings(trace: Trace, rate_hz: float) -> list[Reading]:
    return [Reading(index / rate_hz, *row) for index, row in enumerate(trace.tolist())]


def trigger_times(mode: str, readings: Iterable[Reading]) -> list[float]:
    trigger = make_trigger(mode)
    return [reading.time_s for reading in readings if trigger.fires(reading)]


def burden(wrists: Sequence[Wrist], mode: str, with_gravity: bool) -> str:
    """Triggers an hour, and the share of time recorded."""
    count, recorded_s, worn_s = 0, 0.0, 0.0
    for wrist in wrists:
        duration_s = len(wrist.total) / wrist.rate_hz
        times = trigger_times(mode, as_readings(wrist.trace(with_gravity), wrist.rate_hz))
        count += len(times)
        recorded_s += sum(min(CLIP_S, duration_s - time_s) for time_s in times)
        worn_s += duration_s
    return f"{3600 * count / worn_s:.0f} ({recorded_s / worn_s:.1%})"


def walking_share(wrists: Sequence[Wrist], mode: str, with_gravity: bool) -> str:
    """The share of time that a device would report as walking, and so as not monitored."""
    flags = []
    for wrist in wrists:
        trigger = make_trigger(mode)
        for reading in as_readings(wrist.trace(with_gravity), wrist.rate_hz):
            trigger.fires(reading)
            flags.append(is_walking(trigger))
    return f"{np.mean(flags):.1%}"


def trials(
    wrists: Sequence[Wrist],
    with_gravity: bool,
    count: int,
    *,
    rate_hz: float = 50,
    slant_deg: tuple[float, float] = (0, 45),
) -> Iterator[Trial]:
    """Raises over stretches of real motion, drawn at random and never screened for quiet."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        wrist = wrists[rng.integers(len(wrists))]
        offsets = np.arange(0, RAISE_AT_S + 1, 1 / rate_hz) * wrist.rate_hz
        start = rng.uniform(0, len(wrist.total) - offsets[-1] - 1)
        rows = np.arange(len(wrist.total))
        axes = wrist.trace(with_gravity).T
        trace = np.column_stack([np.interp(start + offsets, rows, axis) for axis in axes])
        up = wrist.gravity[int(start + RAISE_AT_S * wrist.rate_hz)]
        up = up / np.linalg.norm(up)
        at_s, duration_s = RAISE_AT_S + rng.uniform(0, 1 / rate_hz), rng.uniform(0.4, 0.7)
        slant = np.radians(rng.uniform(*slant_deg))
        add_raise(
            trace,
            rate_hz,
            at_s,
            distance_m=rng.uniform(0.35, 0.6),
            duration_s=duration_s,
            lift_deg=rng.uniform(45, 75),
            up=up,
            forearm=level_direction(up, rng),
            travel=np.cos(slant) * up + np.sin(slant) * level_direction(up, rng),
        )
        yield Trial(as_readings(trace, rate_hz), at_s + duration_s)


def level_direction(up: Trace, rng: Generator) -> Trace:
    direction = np.cross(up, rng.normal(size=3))
    return direction / np.linalg.norm(direction)


def recall(mode: str, raises: Iterable[Trial]) -> str:
    """The share that fired before the hand arrived, and by how long: median, 5th percentile."""
    leads_s, count = [], 0
    for readings, end_s, start_s in raises:
        count += 1
        times = trigger_times(mode, readings)
        leads_s += [end_s - time_s for time_s in times if start_s <= time_s < end_s]
    if not leads_s:
        return "0%"
    median, shortest = 1000 * np.percentile(leads_s, [50, 5])
    return f"{len(leads_s) / count:.1%} ({median:.0f}, {shortest:.0f})"


def fired_at_all(mode: str, moves: Iterable[Trial]) -> str:
    fired = [bool(trigger_times(mode, move.readings)) for move in moves]
    return f"{np.mean(fired):.1%}"


def microseconds_a_reading(mode: str, with_gravity: bool) -> str:
    trace = resting(600, 100, np.random.default_rng(0))
    readings = as_readings(trace if with_gravity else trace - trace.mean(axis=0), 100)
    began = time.process_time()
    trigger_times(mode, readings)
    return f"{1e6 * (time.process_time() - began) / len(readings):.1f}"


def print_header(title: str) -> None:
    names = [f"{mode}, {'with' if gravity else 'no'} gravity" for mode, gravity in SETTINGS]
    print()
    print_row(title, names)
    print_row("---", ["---:"] * len(names))


def print_row(name: str, cells: Iterable[str]) -> None:
    print("|", " | ".join([name, *cells]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds the sets")
    parser.add_argument("--people", choices=PEOPLE, default="held-out")
    parser.add_argument("--raises", type=int, default=500, help="for each recall figure")
    parser.add_argument("--stride", action="store_true", help="add the detector of stride.py")
    args = parser.parse_args()
    if args.stride:
        shipped.RaiseDetector = StrideDetector
    wrists = load_wrists(args.data / "wrist", PEOPLE[args.people])
    if not wrists:
        parser.error(f"no wrist traces in {args.data / 'wrist'}")

    def pooled(activities: Sequence[str]) -> list[Wrist]:
        return [wrist for activity in activities for wrist in wrists[activity]]

    moves = load_moves(args.data / "hand-to-face", args.people)
    print_header("Real hand-to-face moves")
    print_row(
        f"all {len(moves)}, at any point",
        (fired_at_all(m, move_trials(moves, g)) for m, g in SETTINGS),
    )
    for name, some, fidgets in [
        ("all", moves, ()),
        ("brisk", [move for move in moves if is_brisk(move)], ()),
        ("gentler", [move for move in moves if not is_brisk(move)], ()),
        ("with unrest added, all", moves, pooled(STILL)),
    ]:
        cells = (recall(mode, move_trials(some, gravity, fidgets)) for mode, gravity in SETTINGS)
        print_row(f"{name} {len(some)}, before arrival", cells)

    print_header("Triggers an hour")
    paths = (args.data / f"wrist-hours/S{n:02}-ACC.csv" for n in LONG_WEARERS[args.people])
    hours = [Wrist.read(path) for path in paths]
    groups = {
        "an hour's wear each": hours,
        **{f"hour {number}": [hour] for number, hour in enumerate(hours, 1)},
        **{", ".join(group): pooled(group) for group in (STILL, MOVING)},
        "12 other activities": pooled(sorted(set(wrists) - {*STILL, *MOVING})),
        **dict(sorted(wrists.items())),
    }
    for name, group in groups.items():
        print_row(name, (burden(group, *setting) for setting in SETTINGS))

    print_header("Time taken for walking")
    for name in ("an hour's wear each", ", ".join(STILL), *MOVING, "12 other activities"):
        print_row(name, (walking_share(groups[name], *setting) for setting in SETTINGS))

    print_header("Simulated raise during")
    cases = [
        *((STILL, f" at {rate} Hz", {"rate_hz": rate}) for rate in (15, 50, 200)),
        (STILL, ", 45° to 70° off vertical", {"slant_deg": (45, 70)}),
        *(([activity], "", {}) for activity in MOVING),
    ]
    for group, note, options in cases:
        cells = (
            recall(mode, trials(pooled(group), gravity, args.raises, **options))
            for mode, gravity in SETTINGS
        )
        print_row(", ".join(group) + note, cells)

    print_header("Cost")
    print_row("µs a reading", (microseconds_a_reading(*setting) for setting in SETTINGS))


if __name__ == "__main__":
    main()
