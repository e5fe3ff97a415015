"""Finds where a motion file's readings begin, and what the lines above say about them."""

import re
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from coughsure.features.support.tables import Block, TableError
from coughsure.watch_agent.sources.motion_columns import (
    Columns,
    find_axes_alone,
    find_columns,
    missing_columns,
)
from coughsure.watch_agent.sources.written_times import is_written

_TITLE_ROWS = 120
_SAMPLE_ROWS = 50
_NUMBER = r"\d+(?:[.,]\d+)?"
_RATES = (
    re.compile(rf"(?:sampl\w*|measurement|data)[ _]*(?:rate|freq\w*)\W*(?:hz\W*)?({_NUMBER})"),
    re.compile(rf"\b(?:at|rate|frequency|fs)\W+({_NUMBER}) ?hz"),
    re.compile(rf"({_NUMBER}) ?hz"),
)
_DATE_FORMAT = re.compile(r"date format\W*([dmy])+\W+([dmy])+\W+([dmy])+")
_COUNTS_PER_EPOCH = re.compile(r"epoch period \(hh:mm:ss\)\W*[0:]*[1-9]")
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
        rate_hz=layout.rate_hz or (_value(rate[1]) if rate else None),
        date_order="".join(order.groups()) if order else None,
    )


def _by_names(rows: _Rows, time_units: str | None) -> Layout | None:
    for (line, cells), (next_line, below) in pairwise([*rows, (0, [])]):
        if columns := find_columns(cells, time_units):
            # A row of units may follow. `time_s` over `s` states its unit only once.
            pairs = zip(cells, below, strict=False)
            with_units = [name.removesuffix(f"_{unit}") + unit for name, unit in pairs]
            if stated := find_columns(with_units, time_units):
                return Layout(next_line, cells, stated)
            return Layout(line + sum(cell.count("\n") for cell in cells), cells, columns)
    for line, cells in rows:
        if columns := find_axes_alone(cells):
            return Layout(line, cells, columns, has_times=False)
    return None


def _empatica(rows: _Rows) -> Layout | None:
    """The start and then the rate, each once for every axis."""
    for (_, starts), (line, rates) in pairwise(rows[:_SAMPLE_ROWS]):
        starts, rates = _trimmed(starts), _trimmed(rates)
        if len(starts) == len(rates) == 3 and _are_alike(starts) and _are_alike(rates):
            is_start = is_written(starts[0]) or (_value(starts[0]) or 0) > 1e9
            if is_start and (rate_hz := _value(rates[0])):
                return Layout(
                    line, [""] * 3, Columns((0, 0, 1, 2), None, "g/64", None), False, rate_hz
                )
    return None


def _by_position(rows: _Rows) -> Layout:
    """With no header: x, y and z alone, after a time, or before one."""
    start = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if start is None or (start and _is_header(rows[start - 1][1])):
        missing = min((missing_columns(cells) for _, cells in rows), key=len)
        raise TableError(
            f"the header lacks {', '.join(missing)}: expected columns like time_s,x,y,z"
        )
    line, cells = rows[start][0], _trimmed(rows[start][1])
    sample = [row for _, row in rows[start:] if len(row) >= len(cells) and _is_data(row)]
    is_first, is_last = (_is_time([row[at] for row in sample]) for at in (0, len(cells) - 1))
    if len(cells) == 3 and not is_written(cells[0]):
        indices = (0, 0, 1, 2)
    elif is_first and (len(cells) > 4 or (len(cells) == 4 and not is_last)):
        after = 2 if is_written(cells[1]) else 1  # a date, and then its time of day
        indices = (after - 1, after, after + 1, after + 2)
    elif len(cells) == 4 and is_last and not is_first:
        indices = (3, 0, 1, 2)
    else:
        raise TableError("has no header, and its columns are unclear: add one like time_s,x,y,z")
    return Layout(line - 1, [""] * len(cells), Columns(indices, None, None, None), len(cells) > 3)


def _are_alike(cells: list[str]) -> bool:
    return len({f"{value:.2e}" if (value := _value(cell)) else cell for cell in cells}) == 1


def _is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) >= 3 and all(_value(cell) is None for cell in cells)


def _is_data(cells: list[str]) -> bool:
    return sum(_value(cell) is not None for cell in cells) >= 3


def _is_time(column: list[str]) -> bool:
    """Written as one, or a number that nearly always moves the same way."""
    if is_written(column[0]) or column[0].count("/") == 2 or column[0].count(".") == 2:
        return True
    steps = [(_value(b) or 0) - (_value(a) or 0) for a, b in pairwise(column)]
    return max(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) >= 0.8 * len(steps)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells, 1) if cell)]


def _value(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
