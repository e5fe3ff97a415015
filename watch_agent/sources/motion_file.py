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
from coughsure.watch_agent.sources.motion_archive import Table, is_standardised, opened
from coughsure.watch_agent.sources.motion_columns import Columns
from coughsure.watch_agent.sources.motion_table import MotionTable
from coughsure.watch_agent.sources.units import (
    METRES_PER_S2,
    TICKS_PER_S,
    Doubles,
    infer_time_units,
    infer_units,
)

REORDER_ROWS = 20_000
# Rows take several times the memory as Python objects, so few are converted at once.
_BATCH_ROWS = 2048
_COARSE_STEP_S = 0.1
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
        """Yield rows of seconds and m/s². The first run of rows settles the units."""
        table = MotionTable(source, self.time_units, self.rate_hz, self.date_order)
        runs = _in_time_order(self._without_gaps(table))
        if (head := next(runs, None)) is None:
            raise SourceError("holds no readings")
        time_units = "s" if table.has_dates else self.time_units or table.columns.time_units
        ticks = TICKS_PER_S[time_units or infer_time_units(head[:, 0])]
        _refuse_coarse_times(head, ticks)
        scale, gravity_scale = self._scales(source, table.columns, head)
        first, latest = head[0, 0], -np.inf
        for rows in chain([head], runs):
            is_new, latest = np.diff(rows[:, 0], prepend=latest) > 0, rows[-1, 0]
            times = np.round((rows[:, 0] - first) / ticks, 6)
            vectors = scale * rows[:, 1:4] + (gravity_scale * rows[:, 4:] if gravity_scale else 0)
            yield np.column_stack([times, vectors])[is_new & np.isfinite(vectors).all(axis=1)]

    def _without_gaps(self, blocks: Iterable[Doubles]) -> Iterator[Doubles]:
        missing = 0
        for block in blocks:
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


def _in_time_order(blocks: Iterable[Doubles]) -> Iterator[Doubles]:
    """Yield sorted runs, always holding back the latest REORDER_ROWS rows."""
    held: list[Doubles] = []
    released = -np.inf
    for block in blocks:
        if block[:, 0].min() < released:
            raise SourceError(
                f"time runs backwards by more than {REORDER_ROWS:,} rows: sort the file by time"
            )
        held.append(block)
        if sum(map(len, held)) > 2 * REORDER_ROWS:
            run, rest = np.split(_sorted(held), [-REORDER_ROWS])
            held, released = [rest], run[-1, 0]
            yield run
    if held:
        yield _sorted(held)


def _sorted(blocks: list[Doubles]) -> Doubles:
    rows = np.concatenate(blocks)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _refuse_coarse_times(rows: Doubles, ticks: float) -> None:
    """One row is kept for each time, so rounded times would silently drop most of the motion."""
    steps = np.diff(rows[:, 0])
    dropped = np.count_nonzero((steps == 0) & np.diff(rows[:, 1:4], axis=0).any(axis=1))
    steps = steps[steps > 0]
    if dropped > len(steps) + 1 and steps.min(initial=np.inf) >= _COARSE_STEP_S * ticks:
        raise SourceError("many rows share each time: export times with milliseconds")
