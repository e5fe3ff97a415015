"""Finds where a motion file's readings begin, and what the lines above say about them."""

import re
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from coughsure.features.support.tables import Block, TableError
from coughsure.watch_agent.sources.motion_logs.clock_columns import (
    always_rises,
    is_coarse,
    is_counter,
    is_time,
    names_rows,
    steadiest,
    value,
)
from coughsure.watch_agent.sources.motion_logs.motion_columns import (
    Columns,
    find_axes_alone,
    find_clocks,
    find_columns,
    is_clock_name,
    missing_columns,
)
from coughsure.watch_agent.sources.motion_logs.written_times import is_written

_TITLE_ROWS = 120
_SAMPLE_ROWS = 50
_PAST_ANY_AXIS = 40_000  # more than a 16-bit sensor counts, and less than a date in days
_NUMBER = r"\d+(?:[.,]\d+)?"
_RATES = (
    re.compile(rf"(?:sampl\w*|measurement|data)[ _]*(?:rate|freq\w*)\W*(?:hz\W*)?({_NUMBER})"),
    re.compile(rf"\b(?:at|rate|frequency|fs)\W+({_NUMBER}) ?hz"),
    re.compile(rf"({_NUMBER}) ?hz"),
)
_DATE_FORMAT = re.compile(r"date format\W*([dmy])+\W+([dmy])+\W+([dmy])+")
_COUNTS_PER_EPOCH = re.compile(r"epoch period \(hh:mm:ss\)\W*[0:]*[1-9]")
_UNNAMED = re.compile(r"|unnamed: 0|index|\.\.\.1", re.IGNORECASE)
_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Layout:
    lines_above: int
    header: list[str]  # empty cells, if the file has none
    columns: Columns
    has_times: bool = True  # if not, the index of the time is that of x
    rate_hz: float | None = None
    date_order: str | None = None


def find_layout(block: Block, time_units: str | None) -> Layout:
    rows = list(islice(block.rows(), _TITLE_ROWS + _SAMPLE_ROWS))
    if not rows:
        raise TableError("holds no readings")
    layout = _by_names(rows, time_units) or _empatica(rows) or _by_position(rows)
    above = " ".join(" ".join(cells) for line, cells in rows if line <= layout.lines_above).lower()
    if _COUNTS_PER_EPOCH.search(above):
        raise TableError("holds activity counts for each epoch: export the raw acceleration")
    rate = next(filter(None, (pattern.search(above) for pattern in _RATES)), None)
    order = _DATE_FORMAT.search(above)
    return replace(
        layout,
        rate_hz=layout.rate_hz or (value(rate[1]) if rate else None),
        date_order="".join(order.groups()) if order else None,
    )


def _by_names(rows: _Rows, time_units: str | None) -> Layout | None:
    for (line, cells), (next_line, below) in pairwise([*rows, (0, [])]):
        if columns := find_columns(cells, time_units):
            # A row of units may follow. `time_s` over `s` states its unit only once.
            pairs = zip(cells, below, strict=False)
            with_units = [name.removesuffix(f"_{unit}") + unit for name, unit in pairs]
            if stated := find_columns(with_units, time_units):
                return _fitted(Layout(next_line, cells, stated), with_units, rows, time_units)
            layout = Layout(line + sum(cell.count("\n") for cell in cells), cells, columns)
            return _fitted(layout, cells, rows, time_units)
    for line, cells in rows:
        if columns := find_axes_alone(cells):
            return _fitted(Layout(line, cells, columns, has_times=False), cells, rows, time_units)
    return None


def _fitted(layout: Layout, names: list[str], rows: _Rows, time_units: str | None) -> Layout:
    """Correct what the header suggests by the rows: they may have names, and several clocks."""
    below = [cells for line, cells in rows if line > layout.lines_above and _is_data(cells)]
    sample = [cells for cells in below if len(cells) >= len(below[0])]
    if len(sample) < 2:
        return layout
    by_column = list(zip(*sample, strict=False))
    (time, *axes), stated = layout.columns.indices, layout.columns.time_units
    while len(by_column) > len(layout.header) and not any(by_column[-1]):
        by_column.pop()
    if len(by_column) == len(_trimmed(layout.header)) + 1 and any(by_column[-1]):
        first = by_column[0]
        is_index = not (layout.has_times and time == 0) and is_time(first)
        if is_index or names_rows(first, by_column[time + 1]):
            names, time, axes = ["", *names], time + 1, [axis + 1 for axis in axes]
    clocks = [clock for clock in find_clocks(names, time_units) if clock[0] < len(by_column)]
    if not clocks and _UNNAMED.fullmatch(names[0]) and not is_counter(by_column[0]):
        # Small whole numbers may be the row names that a filter left.
        is_whole = all(cell.isdecimal() and len(cell) < 10 for cell in by_column[0])
        clocks = [(0, None)] if is_time(by_column[0]) and not is_whole else []
    has_times = layout.has_times
    if clocks:
        time, stated = clocks[steadiest([by_column[index] for index, _ in clocks])]
        # Such as the day of the recording, beside readings that follow a stated rate.
        has_times = is_clock_name(names[time]) or len(set(by_column[time])) > 1
    indices = (time if has_times else axes[0], *axes)
    columns = layout.columns._replace(indices=indices, time_units=stated)
    return replace(layout, columns=columns, has_times=has_times)


def _empatica(rows: _Rows) -> Layout | None:
    """The start and then the rate, each once for every axis."""
    for (_, starts), (line, rates) in pairwise(rows[:_SAMPLE_ROWS]):
        starts, rates = _trimmed(starts), _trimmed(rates)
        if len(starts) == len(rates) == 3 and _are_alike(starts) and _are_alike(rates):
            is_start = is_written(starts[0]) or (value(starts[0]) or 0) > 1e9
            if is_start and (rate_hz := value(rates[0])):
                return Layout(
                    line, [""] * 3, Columns((0, 0, 1, 2), None, "g/64", None), False, rate_hz
                )
    return None


def _by_position(rows: _Rows) -> Layout:
    """With no header: x, y and z alone, after a time, or before one."""
    start = next(
        (at for at, (_, row) in enumerate(rows) if _is_data(row) and not _is_numbered(row)), None
    )
    if start is None or (start and _is_header(rows[start - 1][1])):
        missing = min((missing_columns(cells) for _, cells in rows), key=len)
        raise TableError(
            f"the header lacks {', '.join(missing)}: expected columns like time_s,x,y,z"
        )
    line, cells = rows[start][0], _trimmed(rows[start][1])
    sample = [row for _, row in rows[start:] if len(row) >= len(cells) and _is_data(row)]
    columns = list(zip(*sample, strict=False))[: len(cells)]
    is_first, is_last = is_time(columns[0]), is_time(columns[-1])
    # Rows of nothing but zeros show no column, so the time is taken to be where it usually is.
    is_first |= not any(value(cell) for row in sample[: len(sample) // 5 + 1] for cell in row)
    indices: tuple[int, ...]
    if len(cells) == 3 and not is_written(cells[0]):
        indices = (0, 0, 1, 2)
    elif is_first and (len(cells) > 4 or (len(cells) == 4 and not is_last)):
        indices = _after_clocks(columns)
    elif len(cells) > 4 and always_rises(columns[-4]) and not any(map(is_time, columns[-3:])):
        indices = tuple(range(len(cells) - 4, len(cells)))  # after row names or labels
    elif len(cells) == 4 and is_last and not is_first:
        indices = (3, 0, 1, 2)
    else:
        raise TableError("has no header, and its columns are unclear: add one like time_s,x,y,z")
    return Layout(line - 1, [""] * len(cells), Columns(indices, None, None, None), len(cells) > 3)


def _after_clocks(columns: list[tuple[str, ...]]) -> tuple[int, ...]:
    """Row names, a date or another clock may come before the time, and the axes come last."""
    count = 1
    while count < len(columns) - 3 and (
        is_written(columns[count][0])
        or abs(value(columns[count][0]) or 0) > _PAST_ANY_AXIS
        or (count == 1 and names_rows(columns[0], columns[1]) and is_time(columns[1]))
        or (count == 1 and is_coarse(columns[0]) and always_rises(columns[1]))
    ):
        count += 1
    return count - 1 - steadiest(columns[:count][::-1]), count, count + 1, count + 2


def _are_alike(cells: list[str]) -> bool:
    return len({f"{number:.2e}" if (number := value(cell)) else cell for cell in cells}) == 1


def _is_header(cells: list[str]) -> bool:
    is_words = sum(map(bool, cells)) >= 3 and all(value(cell) is None for cell in cells)
    return is_words and not _is_numbered(cells)


def _is_numbered(cells: list[str]) -> bool:
    """Whether it is the header that R or pandas gives to columns with no names."""
    names = cells[1:] if not cells[0] else cells
    return len(names) > 3 and any(
        names == [f"{letter}{first + at}" for at in range(len(names))]
        for letter, first in (("", 0), ("V", 1), ("X", 1))
    )


def _is_data(cells: list[str]) -> bool:
    return sum(value(cell) is not None for cell in cells) >= 3


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells, 1) if cell)]
