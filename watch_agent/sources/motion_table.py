"""Turns the text of a motion file into numbers: whole blocks at once, odd ones row by row."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from coughsure.features.support.tables import Block, TableError, read_blocks
from coughsure.watch_agent.sources.motion_columns import Columns, find_columns, missing_columns
from coughsure.watch_agent.sources.units import Doubles

_TITLE_ROWS = 50
_DAY_S = 86_400
_MAX_VALUE = 1e20  # past any time in nanoseconds, and far from overflowing
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d)(?:[.,](\d+)|:(\d{1,3}))?")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # and not a spreadsheet's error value
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


class MotionTable:
    """Yields arrays of the chosen columns, in the file's own order and units.

    `has_dates` says that times were written as dates or times of day, and so come in seconds.
    """

    def __init__(self, path: Path, time_units: str | None) -> None:
        blocks = read_blocks(path)
        first = next(blocks, Block(1, "", ","))
        line, self._header, self.columns = _find_header(first, time_units)
        body = Block(line + 1, "".join(first.text.split("\n", line)[line:]), first.delimiter)
        self._blocks = chain([body], blocks)
        time = self.columns.indices[0]
        times = (row[time] for _, row in body.rows() if time < len(row) and self._is_reading(row))
        self.has_dates = bool(re.search(r":|\dT\d|\d-\d", next(times, "")))
        self._latest_s: float | None = None

    def __iter__(self) -> Iterator[Doubles]:
        for block in self._blocks:
            latest_s = self._latest_s
            if (rows := self._at_once(block)) is None:
                self._latest_s = latest_s
                rows = np.array(list(self._row_by_row(block)))
            if len(rows):
                yield rows

    def _at_once(self, block: Block) -> Doubles | None:
        text = block.text
        if block.delimiter != "," and (self.has_dates or "." not in text):
            text = text.replace(",", ".")
        if not (lines := [line for line in text.split("\n") if line]):
            return None
        with suppress(ValueError):
            rows = np.loadtxt(
                lines,
                delimiter=block.delimiter,
                comments=None,
                quotechar='"',
                usecols=self.columns.indices,
                converters={self.columns.indices[0]: self._date_s} if self.has_dates else None,
                ndmin=2,
            )
            if len(rows) == len(lines) and (np.abs(rows) < _MAX_VALUE).all():
                return rows
        return None

    def _row_by_row(self, block: Block) -> Iterator[list[float]]:
        last_line = block.first_line + block.text.count("\n")
        for line, cells in block.rows():
            if any(cell.count("\n") > 1 and block.delimiter in cell for cell in cells):
                raise TableError(f"line {line}: a quotation mark is not closed")
            if not self._is_reading(cells):
                continue
            try:
                yield self._parse(cells)
            except (ValueError, IndexError):
                if line == last_line and len(cells) <= len(self._header) and self._is_cut(cells):
                    return
                raise TableError(
                    f"line {line}: expected a time (a number or ISO 8601) and numbers "
                    f"for x, y and z, not {block.delimiter.join(cells)[:80]!r}"
                ) from None

    def _is_reading(self, cells: list[str]) -> bool:
        """False for a comment, a footer, a repeated header, or a row of another sensor."""
        if _COMMENT.match(cells[0]) or cells[0].lower() == "total" or cells == self._header:
            return False
        axes = [cells[index] for index in self.columns.indices[1:4] if index < len(cells)]
        return any(axes) if axes else cells[0].lstrip("-")[:1].isdigit()

    def _is_cut(self, cells: list[str]) -> bool:
        """Whether the app may have been stopped while it wrote this row."""
        return len(cells) < len(self._header) or cells[-1] in ("", "-")

    def _parse(self, cells: list[str]) -> list[float]:
        time, *axes = (cells[index] for index in self.columns.indices)
        mark = "," if any("," in axis and "." not in axis for axis in axes) else "."
        row = [self._date_s(time) if self.has_dates else _number(time, mark)]
        row += [_number(axis, mark) for axis in axes]
        if not all(abs(value) < _MAX_VALUE for value in row):
            raise ValueError(row)
        return row

    def _date_s(self, text: str) -> float:
        text = text.strip()
        if not (match := _TIME_OF_DAY.fullmatch(text)):
            moment = datetime.fromisoformat(text)
            return (moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)).total_seconds()
        hours, minutes, seconds, fraction, milliseconds = match.groups("0")
        time_s = int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction}")
        time_s += int(milliseconds) / 1000
        if self._latest_s is not None:  # the day is the one nearest to the row before
            time_s += round((self._latest_s - time_s) / _DAY_S) * _DAY_S
        self._latest_s = time_s
        return time_s


def _find_header(block: Block, time_units: str | None) -> tuple[int, list[str], Columns]:
    rows = list(islice(block.rows(), _TITLE_ROWS))
    for (line, cells), (next_line, below) in pairwise([*rows, (0, [])]):
        if columns := find_columns(cells, time_units):
            # A row of units may follow. `time_s` over `s` states its unit only once.
            pairs = zip(cells, below, strict=False)
            with_units = [name.removesuffix(f"_{unit}") + unit for name, unit in pairs]
            if stated := find_columns(with_units, time_units):
                return next_line, cells, stated
            return line + sum(cell.count("\n") for cell in cells), cells, columns
    if not rows:
        raise TableError("holds no readings")
    missing = min((missing_columns(cells) for _, cells in rows), key=len)
    raise TableError(f"the header lacks {', '.join(missing)}: expected columns like time_s,x,y,z")


def _number(text: str, decimal_mark: str) -> float:
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[1] != decimal_mark or grouped[2] or grouped[3]):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", "."))
