"""Tells from a sample of rows which column is the readings' clock, and which only names rows."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

from coughsure.features.support.tables import TableError
from coughsure.watch_agent.sources.motion_logs.written_times import WrittenTimes, is_written

Cells = Sequence[str]

_CLEARLY_STEADIER = 0.2
_MOSTLY = 0.8
_LONG_RUN = 100


def steadiest(columns: Sequence[Cells]) -> int:
    """The first clock, unless another ticks more evenly: one of arrival stamps whole batches."""
    scores = [_steadiness(column) / (2 if is_counter(column) else 1) for column in columns]
    return next(at for at, score in enumerate(scores) if score >= max(scores) - _CLEARLY_STEADIER)


def is_time(column: Cells) -> bool:
    """Written as one, or a number that nearly always moves the same way."""
    if is_written(column[0]) or column[0].count("/") == 2 or column[0].count(".") == 2:
        return True
    steps = [(value(b) or 0) - (value(a) or 0) for a, b in pairwise(column)]
    moves = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
    return moves >= _MOSTLY * len(steps)


def always_rises(column: Cells) -> bool:
    """As no axis does for long, however smoothly it moves."""
    if is_written(column[0]):
        return True
    return len(column) > _LONG_RUN and all(
        (value(b) or 0) > (value(a) or 0) for a, b in pairwise(column)
    )


def is_coarse(column: Cells) -> bool:
    return len(set(column)) < len(column) / 2


def is_counter(column: Cells) -> bool:
    if len(column) < 2 or not all(cell.isdecimal() for cell in column):
        return False
    steps = [abs(float(b) - float(a)) for a, b in pairwise(column)]
    return median_low(steps) == 1


def names_rows(first: Cells, second: Cells) -> bool:
    """Whether a first column holds R's or pandas' row names, which a filter may have thinned."""
    if is_counter(first) or all(_is_word(cell) for cell in first):
        return True
    if is_counter([cell.rpartition(".")[2] for cell in first]) and len(set(map(len, first))) > 1:
        return is_time(second)  # R's names for stacked tables: 1.9, 1.10
    return len(first) > 2 and all(cell.isdecimal() for cell in first) and is_time(second)


def value(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None


def _is_word(cell: str) -> bool:
    return value(cell) is None and ":" not in cell and not (cell[:1].isdigit() and is_time([cell]))


def _steadiness(column: Cells) -> float:
    """The share of steps that are near the usual one."""
    written, times = WrittenTimes(), []
    for cell in column:
        try:
            times.append(written.seconds(cell) if is_written(cell) else value(cell))
        except (ValueError, TableError):
            times.append(None)
    steps = [abs(b - a) for a, b in pairwise(time for time in times if time is not None)]
    usual = median_low([step for step in steps if step] or [1])
    return sum(usual / 2 < step < 1.5 * usual for step in steps) / max(len(column) - 1, 1)
