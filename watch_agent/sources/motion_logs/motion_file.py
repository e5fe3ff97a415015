"""Motion replayed from a file, as sensor apps export it."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.messages import warn
from coughsure.watch_agent.sources.base import Reading, SourceError
from coughsure.watch_agent.sources.motion_logs.clock_jumps import SteadyClock
from coughsure.watch_agent.sources.motion_logs.motion_archive import Table, is_standardised, opened
from coughsure.watch_agent.sources.motion_logs.motion_columns import Columns
from coughsure.watch_agent.sources.motion_logs.motion_table import MotionTable
from coughsure.watch_agent.sources.motion_logs.time_order import (
    from_first_time,
    in_time_order,
    refuse_coarse_times,
    take,
)
from coughsure.watch_agent.sources.motion_logs.units import (
    METRES_PER_S2,
    Doubles,
    UnclearTimesError,
    holds_gravity,
    infer_units,
    ticks_per_s,
    typical_step,
)

REORDER_ROWS = 20_000
# Rows take several times the memory as Python objects, so few are converted at once.
_BATCH_ROWS = 2048
_as_reading = partial(tuple.__new__, Reading)  # twice as fast as Reading._make


@dataclass(frozen=True)
class MotionFile:
    """Delimited text, plain, gzipped or zipped. What is given here overrules the file's."""

    path: Path
    units: str | None = None
    time_units: str | None = None
    rate_hz: float | None = None
    date_order: str | None = None
    live = False
    polled = False

    def __iter__(self) -> Generator[Reading, None, None]:
        try:
            with opened(self.path) as source:
                for rows in self._converted(source):
                    for start in range(0, len(rows), _BATCH_ROWS):
                        columns = rows[start : start + _BATCH_ROWS].T.tolist()
                        yield from map(_as_reading, zip(*columns, strict=True))
        except CoughsureError as error:
            raise SourceError(f"{self.path}: {error}") from error

    def _converted(self, source: Table) -> Iterator[Doubles]:
        """Yield rows of seconds and m/s². The first rows with any motion settle the units."""
        table = MotionTable(source, self.time_units, self.rate_hz, self.date_order)
        runs = self._timed(table)
        head = next(runs)
        while not np.nan_to_num(head[:, 1:]).any():
            if not len(head := next(runs, head[:0])):
                raise SourceError("every reading is zero: check the sensor, and record again")
        awake = head[np.nan_to_num(head[:, 1:]).any(axis=1)]
        scale, gravity_scale = self._scales(source, table.columns, awake)
        latest, has_gravity, has_begun = -np.inf, None, False
        for rows in chain([head], runs):
            is_new, latest = np.diff(rows[:, 0], prepend=latest) > 0, rows[-1, 0]
            vectors = scale * rows[:, 1:4] + (gravity_scale * rows[:, 4:] if gravity_scale else 0)
            rows = np.column_stack([rows[:, 0], vectors])[is_new & np.isfinite(vectors).all(axis=1)]
            if has_gravity is None:
                has_gravity = holds_gravity(rows[:, 1:])
            if has_gravity:  # so zeros are an idle sensor, whose waking would look like a jolt
                rows = rows[rows[:, 1:].any(axis=1)]
            if len(rows) and not has_begun:
                has_begun = True
                if rows[0, 0] > 0:
                    yield np.array([[0, *rows[0, 1:]]])
            yield rows

    def _timed(self, table: MotionTable) -> Iterator[Doubles]:
        """Yield sorted runs of rows, in seconds from the first. The first rows settle the unit."""
        blocks = from_first_time(self._without_gaps(table))
        head = take(blocks, REORDER_ROWS)
        stated = "s" if table.has_dates else self.time_units or table.columns.time_units
        try:
            ticks = ticks_per_s(head[:, 0], stated)
        except UnclearTimesError:
            if not self.rate_hz or typical_step(head[:, 0]) != 1:
                raise
            ticks = self.rate_hz  # the column counts readings
        clock, first = SteadyClock(head[:, 0], ticks, REORDER_ROWS), None
        for rows in in_time_order(clock.follow(chain([head], blocks)), REORDER_ROWS):
            if first is None:
                first = rows[0, 0]
                refuse_coarse_times(rows, ticks)
            yield np.column_stack([np.round((rows[:, 0] - first) / ticks, 6), rows[:, 1:]])
        if clock.restarts:
            warn(
                f"{self.path}: the clock starts again or is set ({clock.restarts:,} in all), "
                "and the rows are read on as if no time had passed: split the file there if it had"
            )
        elif clock.has_repeats:
            warn(
                f"{self.path}: a stretch of rows comes twice with the same times and values, "
                "and counts once: split the file if they are two recordings"
            )

    def _without_gaps(self, blocks: Iterable[Doubles]) -> Iterator[Doubles]:
        missing = 0
        for block in blocks:
            times = block[:, 0]  # a lone zero among dates is a stamp that failed
            times[1:-1][(times[1:-1] == 0) & (np.minimum(times[:-2], times[2:]) > 1e9)] = np.nan
            rows = block[np.isfinite(block[:, :4]).all(axis=1)]
            missing += len(block) - len(rows)
            if len(rows):
                yield rows
        if missing:
            warn(f"{self.path}: rows with a missing value are left as gaps: {missing:,}")

    def _scales(self, source: Table, columns: Columns, head: Doubles) -> tuple[float, float]:
        """What takes the axes to m/s², and the gravity columns too if they must be added."""
        units = self.units or columns.units
        rows = head[np.isfinite(head).all(axis=1)]
        if not rows[:, 4:].any():
            return METRES_PER_S2[units or infer_units(head[:, 1:4], columns.usual_units)], 0
        gravity_units = infer_units(rows[:, 4:], units)
        if not units and gravity_units == "m/s2" and _is_headphones(source, columns):
            units = self._headphone_units(source)
        scale, gravity_scale = METRES_PER_S2[units or gravity_units], METRES_PER_S2[gravity_units]
        acceleration, gravity = scale * rows[:, 1:4], gravity_scale * rows[:, 4:]
        lacks_gravity = np.abs(acceleration).sum() < np.abs(acceleration - gravity).sum()
        return scale, gravity_scale if lacks_gravity else 0

    def _headphone_units(self, source: Table) -> str:
        """Their gravity is always in m/s², and their acceleration only if the app was so set."""
        standardised = is_standardised(source)
        if standardised is None:
            warn(f"{self.path}: read as g; if the app standardised units, give --units m/s2")
        return "m/s2" if standardised else "g"


def _is_headphones(source: Table, columns: Columns) -> bool:
    return columns.usual_units == "g" or "headphone" in source.name.lower()
