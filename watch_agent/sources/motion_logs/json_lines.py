"""Motion that another program writes to standard input, one JSON object a line."""

import json
import math
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, dropwhile, islice
from typing import Any, NamedTuple

import numpy as np

from coughsure.watch_agent.sources.base import Reading, SourceError, clock_s
from coughsure.watch_agent.sources.motion_logs.clock_columns import steadiest
from coughsure.watch_agent.sources.motion_logs.motion_columns import find_clocks, is_clock_name
from coughsure.watch_agent.sources.motion_logs.units import (
    METRES_PER_S2,
    UnclearTimesError,
    infer_units,
    ticks_per_s,
    typical_step,
)
from coughsure.watch_agent.sources.motion_logs.written_times import WrittenTimes, is_written

_MAX_LINE = 65_536
_SAMPLE_LINES = 10
_MOST_SAMPLE_LINES = 200
# How far a sender's clock may stray from ours before it is taken to have jumped.
_JUMP_S = 2.0
_MOST_LATE_LINES = 10  # in a row; more mean that the clock was set back


class _Row(NamedTuple):
    line: int
    number: int  # among the readings
    arrival_s: float
    fields: dict[str, Any]
    vector: tuple[float, float, float]


class JsonLinesMotion:
    """Lines such as `{"time_s": 0.02, "x": 0.1, "y": 0.0, "z": 9.8}`. The time is optional."""

    live = True
    polled = False

    def __init__(
        self,
        units: str | None = None,
        time_units: str | None = None,
        rate_hz: float | None = None,
        date_order: str | None = None,
    ) -> None:
        self._units = units
        self._time_units = time_units
        self._rate_hz = rate_hz
        self._date_order = date_order

    def __iter__(self) -> Generator[Reading, None, None]:
        readings, scale = self._timed(), METRES_PER_S2[self._units or "m/s2"]
        # An idle sensor's zeros show no unit, and its waking would look like a jolt.
        readings = dropwhile(lambda reading: not any(reading[1:]), readings)
        if not (head := list(islice(readings, _SAMPLE_LINES))):
            raise SourceError("standard input held no readings, or only zeros")
        # So few lines cannot tell gravity in g from a steady push in m/s².
        if not self._units and infer_units(np.array(head)[:, 1:], "m/s2") == "g":
            raise SourceError("standard input may be in g: give --units g or --units m/s2")
        if head[0].time_s > 0:
            head.insert(0, head[0]._replace(time_s=0.0))
        for time_s, x, y, z in chain(head, readings):
            yield Reading(time_s, x * scale, y * scale, z * scale)

    def _timed(self) -> Iterator[Reading]:
        rows = _rows()
        if not (head := list(islice(rows, _SAMPLE_LINES))):
            return
        stamp_of, ticks = self._clock(head, rows)
        time_s, usual_s, last_arrival_s, last_stamp = 0.0, 0.0, head[0].arrival_s, None
        late, missed = 0, 0.0
        for row in chain(head, rows):
            stamp = stamp_of(row)
            step_s = waited_s = row.arrival_s - last_arrival_s
            if stamp is not None and last_stamp is not None:
                stated_s = (stamp - last_stamp) / ticks
                late = late + 1 if -_JUMP_S < stated_s < 0 else 0
                if 0 < late <= _MOST_LATE_LINES:
                    missed += usual_s
                    continue  # its moment has passed
                if 0 <= stated_s <= waited_s + _JUMP_S:
                    step_s = usual_s = stated_s
                else:  # lines that come in a burst were still sampled one step apart
                    step_s = max(waited_s, usual_s + missed)
                late, missed = 0, 0.0
            time_s, last_arrival_s, last_stamp = time_s + step_s, row.arrival_s, stamp
            yield Reading(time_s, *row.vector)

    def _clock(
        self, head: list[_Row], rows: Iterator[_Row]
    ) -> tuple[Callable[[_Row], float | None], float]:
        """What gives a line's time, and its ticks a second. `head` grows until the time moves."""
        keys = list(dict.fromkeys(key for row in head for key in row.fields))
        columns = [[str(row.fields.get(key, "")) for row in head] for key in keys]
        clocks = [
            (at, unit)
            for at, unit in find_clocks(keys, self._time_units)
            if is_clock_name(keys[at]) or len(set(columns[at])) > 1
        ]
        if not clocks:
            return (lambda row: row.number if self._rate_hz else None), self._rate_hz or 1
        index, stated = clocks[steadiest([columns[at] for at, _ in clocks])]
        key = keys[index]
        stamp_of = partial(_stamp, key=key, written=WrittenTimes(self._date_order))
        if any(is_written(str(row.fields.get(key))) for row in head):
            return stamp_of, 1
        stated = "s" if key == "time_s" else stated or self._time_units
        while (
            not stated and len(head) < _MOST_SAMPLE_LINES and len({*map(stamp_of, head)} - {0}) < 3
        ):
            if not (row := next(rows, None)):
                break
            head.append(row)
        stamps = np.array([stamp for stamp in map(stamp_of, head) if stamp is not None])
        try:
            return stamp_of, ticks_per_s(stamps, stated)
        except UnclearTimesError:
            if not self._rate_hz or typical_step(stamps) != 1:
                raise
            return stamp_of, self._rate_hz


def _stamp(row: _Row, key: str, written: WrittenTimes) -> float | None:
    if key not in row.fields:
        return None
    given = row.fields[key]
    with suppress(ValueError, TypeError, OverflowError):
        text = str(given)
        if math.isfinite(stamp := written.seconds(text) if is_written(text) else float(given)):
            return stamp
    raise SourceError(f"standard input, line {row.line}: {key} is neither a number nor a date")


def _rows() -> Iterator[_Row]:
    lines = enumerate(iter(lambda: sys.stdin.buffer.readline(_MAX_LINE), b""), 1)
    for number, (line, text) in enumerate(each for each in lines if each[1].strip()):
        yield _parse(text, line, number)


def _parse(text: bytes, line: int, number: int) -> _Row:
    with suppress(ValueError, LookupError, TypeError, OverflowError, RecursionError):
        fields = json.loads(text)
        x, y, z = float(fields["x"]), float(fields["y"]), float(fields["z"])
        if math.isfinite(x + y + z):
            return _Row(line, number, clock_s(), fields, (x, y, z))
    raise SourceError(
        f"standard input, line {line}: expected a JSON object whose x, y and z are numbers"
    )
