"""Turns the text of a motion file into numbers: whole blocks at once, odd ones row by row."""

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from coughsure.features.support.tables import Block, TableError, read_blocks
from coughsure.watch_agent.sources.motion_logs.motion_archive import Table
from coughsure.watch_agent.sources.motion_logs.motion_layout import find_layout
from coughsure.watch_agent.sources.motion_logs.units import Doubles
from coughsure.watch_agent.sources.motion_logs.written_times import WrittenTimes, is_written

_MAX_VALUE = 1e20  # past any time in nanoseconds, and far from overflowing
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "nat", "none", "null"}
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # and not a spreadsheet's error value
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


class MotionTable:
    """Yields arrays of the chosen columns, in the file's own order and units, NaN where missing.

    `has_dates` says that times were written out, or follow from a rate, and so come in seconds.
    """

    def __init__(
        self,
        path: Table,
        time_units: str | None,
        rate_hz: float | None = None,
        date_order: str | None = None,
    ) -> None:
        blocks = read_blocks(path)
        first = next(blocks, Block(1, "", ","))
        layout = find_layout(first, time_units)
        self._header, self.columns, line = layout.header, layout.columns, layout.lines_above
        self._rate_hz = None if layout.has_times else rate_hz or layout.rate_hz
        if not layout.has_times and not self._rate_hz:
            raise TableError("lacks a time column, and states no rate: give --rate-hz")
        body = Block(line + 1, "".join(first.text.split("\n", line)[line:]), first.delimiter)
        self._blocks = chain([body], blocks)
        time = self.columns.indices[0]
        times = (row[time] for _, row in body.rows() if time < len(row) and self._is_reading(row))
        first_time = next((text for text in times if text.lower() not in {"0", *_MISSING}), "")
        is_text = layout.has_times and is_written(first_time)
        self._written = WrittenTimes(date_order or layout.date_order) if is_text else None
        self.has_dates = is_text or not layout.has_times

    def __iter__(self) -> Iterator[Doubles]:
        count = 0
        for block in self._blocks:
            if len(rows := self._numbers(block)):
                if self._rate_hz:
                    rows[:, 0] = np.arange(count, count + len(rows)) / self._rate_hz
                count += len(rows)
                yield rows

    def _numbers(self, block: Block) -> Doubles:
        latest_s = self._written.latest_s if self._written else None
        if (rows := self._at_once(block)) is not None:
            return rows
        if self._written:
            self._written.latest_s = latest_s
        if self._rate_hz:  # a row of empty cells still takes its moment
            block = block._replace(text=re.sub(r"(?m)^(?=[,;|\t]+$)", "nan", block.text))
        return np.array(list(self._row_by_row(block)))

    def _at_once(self, block: Block) -> Doubles | None:
        text, time = block.text, self.columns.indices[0]
        if block.delimiter != "," and (self._written or "." not in text):
            text = text.replace(",", ".")
        if not (lines := [line for line in text.split("\n") if line]) or "Total" in lines[-1]:
            return None
        if block.delimiter == " " and ("  " in text or "\n " in f"\n{text}"):
            return None  # NumPy would count each space as a column
        with suppress(ValueError):
            rows = np.loadtxt(
                lines,
                delimiter=block.delimiter,
                comments=None,
                quotechar='"',
                usecols=self.columns.indices,
                converters={time: self._written.seconds} if self._written else None,
                ndmin=2,
            )
            if len(rows) == len(lines) and not (np.abs(rows) >= _MAX_VALUE).any():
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
                    f"line {line}: expected a time (a number or a date) and numbers "
                    f"for x, y and z, not {block.delimiter.join(cells)[:80]!r}"
                ) from None

    def _is_reading(self, cells: list[str]) -> bool:
        """False for a comment, a footer, a repeated header, or a row of another sensor."""
        if _COMMENT.match(cells[0]) or cells[0].lower() == "total" or cells == self._header:
            return False
        axes = [cells[index] for index in self.columns.indices[1:4] if index < len(cells)]
        if self._rate_hz and cells[0] == "nan":
            return True
        return any(axes) if axes else cells[0].lstrip("-")[:1].isdigit()

    def _is_cut(self, cells: list[str]) -> bool:
        """Whether the app may have been stopped while it wrote this row."""
        return len(cells) < len(self._header) or cells[-1] in ("", "-")

    def _parse(self, cells: list[str]) -> list[float]:
        time, *axes = (cells[index] for index in self.columns.indices)
        if time.lower() in _MISSING or any(axis.lower() in _MISSING for axis in axes[:3]):
            return [math.nan] * len(self.columns.indices)
        mark = _decimal_mark(axes if self._written else [time, *axes])
        row = [self._written.seconds(time) if self._written else _number(time, mark)]
        row += [math.nan if axis.lower() in _MISSING else _number(axis, mark) for axis in axes]
        if any(abs(value) >= _MAX_VALUE for value in row):
            raise ValueError(row)
        return row


def _decimal_mark(cells: list[str]) -> str:
    """`1,000` could be either, so a cell that cannot be grouped digits has the first say."""
    for cell in cells:
        if (mark := re.search("[.,]", cell)) and not _GROUPED.fullmatch(cell):
            return mark[0]
    return "," if any("," in cell and "." not in cell for cell in cells[-3:]) else "."


def _number(text: str, decimal_mark: str) -> float:
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[1] != decimal_mark or grouped[2] or grouped[3]):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", "."))
