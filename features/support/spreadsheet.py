"""CSV that a spreadsheet shows, and never runs."""

import csv
from collections.abc import Iterable
from typing import TextIO

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # Excel also takes the full-width forms.


class SafeCsvWriter:
    """Writes to a file that was opened with `newline=""`."""

    def __init__(self, file: TextIO) -> None:
        # Quoted text stays in one cell where the separator is taken to be a semicolon or a tab.
        self._writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)

    def write(self, row: Iterable[object]) -> None:
        self._writer.writerow(map(_as_plain_text, row))


def _as_plain_text(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
