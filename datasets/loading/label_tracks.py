"""Reads Audacity's label tracks, as Audacity, text editors and spreadsheets save them."""

import csv
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.tables import GuessCheck, TableError, read_blocks, read_rows

TRACK_SUFFIX = ".txt"

# A comma comes last, since it may be the decimal mark of a line that the others split.
_DELIMITERS = "\t;| ,"
_SECONDS = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\x1a"))
_SUFFIX_SPELLINGS = ["." + "".join(letters) for letters in product("tT", "xX", "tT")]


class Label(NamedTuple):
    """A point label ends where it starts. `text` may be empty."""

    start_s: float
    end_s: float
    text: str


def read_labels(path: Path) -> list[Label]:
    """The track's labels in order of time. An empty file has none."""
    return sorted(label for _, label in numbered_labels(path))


def numbered_labels(path: Path) -> list[tuple[int, Label]]:
    """Each label with the number of its line, in the file's order. Titles may come first."""
    try:
        lines = list(_lines(path))
        if lines and _is_titles(lines[0][1], is_alone=len(lines) == 1):
            del lines[0]
        labels = {number: _label(number, line) for number, line in lines}
        if not all(label.text.isascii() for label in labels.values()):
            check_guesses = GuessCheck(path)
            for number, cells in read_rows(path):
                check_guesses(number, cells if number in labels else ())
    except TableError as error:
        raise CoughsureError(f"{path}: {error}") from None
    return list(labels.items())


def track_beside(recording: Path) -> Path | None:
    """For `night.wav`, the file `night.wav.txt` or else `night.txt`, in any case of `.txt`."""
    for name, suffix in product((recording.name, recording.stem), _SUFFIX_SPELLINGS):
        track = recording.parent / f"{name}{suffix}"
        if track != recording and track.is_file():
            return track
    return None


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Lines are split here, and not as CSV: Audacity does not escape a label's quotation marks."""
    for block in read_blocks(path):
        for number, text in enumerate(block.text.split("\n"), block.first_line):
            line = text.translate(_INVISIBLE).replace("\xa0", " ").lstrip(" ").rstrip()
            is_frequency_range = line.lstrip('"').startswith("\\")
            if line.strip(f'{_DELIMITERS}"') and not is_frequency_range:
                yield number, line


def _is_titles(line: str, *, is_alone: bool) -> bool:
    """A note of one line must not pass for a track with no labels."""
    return not any(map(str.isdigit, line)) and (not is_alone or "start" in line.lower())


def _label(number: int, line: str) -> Label:
    for delimiter in _DELIMITERS:
        cells = _cells(line, delimiter)
        if (start_s := _seconds(cells[0])) is None:
            continue
        end, *words = cells[1:] or cells
        if (end_s := _seconds(end)) is None:
            if delimiter == "\t" and not words and not any(map(str.isdigit, end)):
                return Label(start_s, start_s, end)  # Audacity reads this as a point label
            break
        if delimiter == "," and words and _seconds(words[0]) is not None:
            raise TableError(f"line {number}: its commas may be decimal marks: split it by tabs")
        if end_s < start_s:
            raise TableError(f"line {number}: expected a start and an end, but {end} is earlier")
        return Label(start_s, end_s, " ".join(words if delimiter == " " else words[:1]))
    raise TableError(f"line {number}: expected a start and an end in seconds, then a label")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell far longer than any time or label
        return [""]
    return [cell.strip() for cell in cells]


def _seconds(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _SECONDS.fullmatch(cell) else None
