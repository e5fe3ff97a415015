"""Motion replayed from a file, as sensor apps export it."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.sources.base import Reading, SourceError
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
    """Delimited text, plain or gzipped. Units that are given here overrule the file's."""

    path: Path
    units: str | None = None
    time_units: str | None = None
    live = False

    def __iter__(self) -> Generator[Reading, None, None]:
        try:
            for rows in self._converted():
                for start in range(0, len(rows), _BATCH_ROWS):
                    columns = rows[start : start + _BATCH_ROWS].T.tolist()
                    yield from map(_as_reading, zip(*columns, strict=True))
        except CoughsureError as error:
            raise SourceError(f"{self.path}: {error}") from error

    def _converted(self) -> Iterator[Doubles]:
        """Yield rows of seconds and m/s². The first run of rows settles the units."""
        table = MotionTable(self.path, self.time_units)
        runs = _in_time_order(table)
        if (head := next(runs, None)) is None:
            raise SourceError("holds no readings")
        columns = table.columns
        time_units = "s" if table.has_dates else self.time_units or columns.time_units
        ticks = TICKS_PER_S[time_units or infer_time_units(head[:, 0])]
        _refuse_coarse_times(head, ticks)
        add_gravity = _lacks_its_gravity(head)

        def vectors(rows: Doubles) -> Doubles:
            return rows[:, 1:4] + rows[:, 4:] if add_gravity else rows[:, 1:4]

        units = self.units or columns.units or infer_units(vectors(head), columns.usual_units)
        first, latest = head[0, 0], -np.inf
        for rows in chain([head], runs):
            is_new, latest = np.diff(rows[:, 0], prepend=latest) > 0, rows[-1, 0]
            times = np.round((rows[:, 0] - first) / ticks, 6)
            yield np.column_stack([times, vectors(rows) * METRES_PER_S2[units]])[is_new]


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


def _lacks_its_gravity(rows: Doubles) -> bool:
    """Whether the file has gravity columns, which its acceleration does not already include."""
    if rows.shape[1] == 4:
        return False
    acceleration, gravity = rows[:, 1:4], rows[:, 4:]
    return bool(np.abs(acceleration).sum() < np.abs(acceleration - gravity).sum())


def _refuse_coarse_times(rows: Doubles, ticks: float) -> None:
    """One row is kept for each time, so rounded times would silently drop most of the motion."""
    steps = np.diff(rows[:, 0])
    dropped = np.count_nonzero((steps == 0) & np.diff(rows[:, 1:4], axis=0).any(axis=1))
    steps = steps[steps > 0]
    if dropped > len(steps) + 1 and steps.min(initial=np.inf) >= _COARSE_STEP_S * ticks:
        raise SourceError("many rows share each time: export times with milliseconds")
