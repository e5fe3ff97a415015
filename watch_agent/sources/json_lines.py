"""Motion that another program writes to standard input, one JSON object a line."""

import json
import math
import sys
from collections.abc import Generator, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from coughsure.watch_agent.sources.base import Reading, SourceError, clock_s
from coughsure.watch_agent.sources.units import (
    METRES_PER_S2,
    TICKS_PER_S,
    infer_time_units,
    infer_units,
)

_TIME_KEYS = ("time_s", "t", "time", "timestamp")
_MAX_LINE = 65_536
_SAMPLE_LINES = 10
# How far a sender's clock may stray from ours before it is taken to have jumped.
_JUMP_S = 2.0


class _Row(NamedTuple):
    arrival_s: float
    stamp: float | None
    time_key: str | None
    vector: tuple[float, float, float]


class JsonLinesMotion:
    """Lines such as `{"time_s": 0.02, "x": 0.1, "y": 0.0, "z": 9.8}`. The time is optional."""

    live = True
    polled = False

    def __init__(self, units: str | None = None, time_units: str | None = None) -> None:
        self._units = units
        self._time_units = time_units

    def __iter__(self) -> Generator[Reading, None, None]:
        rows = _rows()
        head = list(islice(rows, _SAMPLE_LINES))
        if not head:
            raise SourceError("standard input held no readings")
        stamps = np.array([row.stamp for row in head if row.stamp is not None])
        stated = "s" if head[0].time_key == "time_s" else None
        ticks = TICKS_PER_S[stated or self._time_units or infer_time_units(stamps)]
        # So few lines cannot tell gravity in g from a steady push in m/s².
        if not self._units and infer_units(np.array([row.vector for row in head]), "m/s2") == "g":
            raise SourceError("standard input may be in g: give --units g or --units m/s2")
        scale = METRES_PER_S2[self._units or "m/s2"]
        time_s, (last_arrival_s, last_stamp, *_) = 0.0, head[0]
        for arrival_s, stamp, _, (x, y, z) in chain(head, rows):
            step_s = waited_s = arrival_s - last_arrival_s
            if stamp is not None and last_stamp is not None:
                stated_s = (stamp - last_stamp) / ticks
                if -_JUMP_S < stated_s < 0:
                    continue  # late: its moment has passed
                if 0 <= stated_s <= waited_s + _JUMP_S:
                    step_s = stated_s
            time_s, last_arrival_s, last_stamp = time_s + step_s, arrival_s, stamp
            yield Reading(time_s, x * scale, y * scale, z * scale)


def _rows() -> Iterator[_Row]:
    lines = iter(lambda: sys.stdin.buffer.readline(_MAX_LINE), b"")
    for number, line in enumerate(lines, 1):
        if line.strip():
            yield _parse(line, number)


def _parse(line: bytes, number: int) -> _Row:
    try:
        fields = json.loads(line)
        x, y, z = float(fields["x"]), float(fields["y"]), float(fields["z"])
        key = next((key for key in _TIME_KEYS if key in fields), None)
        stamp = float(fields[key]) if key else None
        if math.isfinite(x + y + z + (stamp or 0)):
            return _Row(clock_s(), stamp, key, (x, y, z))
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        pass
    raise SourceError(
        f"standard input, line {number}: expected a JSON object whose x, y, z and time are numbers"
    )
