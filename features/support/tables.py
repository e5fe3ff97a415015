"""Reads delimited text as people and spreadsheets save it. Standard library only."""

import codecs
import csv
import gzip
import io
import logging
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from os import PathLike
from typing import Any, NamedTuple, TextIO

from coughsure.features.support.errors import CoughsureError

# In order of preference: a comma may also be the decimal mark of a file split by the others.
_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 50
_SAMPLE_BYTES = 65_536
_BLOCK_CHARACTERS = 65_536
_MAX_LINE = 1_000_000
_GZIP_MAGIC = b"\x1f\x8b"
_GUESS_MARK = "\ufdd0"  # a code point that Unicode reserves for a program's inner use
_INVISIBLE = dict.fromkeys(map(ord, f"{_GUESS_MARK}\u200b\ufeff"))
# A byte that Windows-1252 lacks, or more accents in a row than its languages have.
_ANOTHER_CODE_PAGE = re.compile(r"\ufffd|[^\0-\x7f\s]{4}")

_Source = str | PathLike[str] | zipfile.Path


class TableError(CoughsureError):
    """A table that cannot be read. The message leaves the file's name to the caller."""


class _Guessed(str):
    """A cell with bytes that were not Unicode, and were taken for Windows-1252."""

    __slots__ = ()


class GuessCheck:
    """Given the cells of `read_rows` that matter, warns once of a guess and refuses a bad one."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self._path = path
        self._has_warned = False

    def __call__(self, line: int, cells: Iterable[str]) -> None:
        for cell in (cell for cell in cells if isinstance(cell, _Guessed)):
            if _ANOTHER_CODE_PAGE.search(cell):
                raise TableError(
                    f"line {line}: {cell!r} is neither UTF-8 nor Windows-1252: "
                    "save the file as UTF-8"
                )
            if not self._has_warned:
                self._has_warned = True
                logging.getLogger(__name__).warning(
                    "%s is not UTF-8. Read as Windows-1252, line %d has %r: "
                    "if that is wrong, save the file as UTF-8",
                    *(self._path, line, cell),
                )


class Block(NamedTuple):
    """A run of whole lines, for a reader that parses many at once."""

    first_line: int
    text: str
    delimiter: str

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield (line number, stripped cells) for each row that is not blank."""
        return _rows(io.StringIO(self.text), self.delimiter, self.first_line)


def read_rows(path: _Source) -> Iterator[tuple[int, list[str]]]:
    """Stream (line number, stripped cells) for each row that is not blank, titles included."""
    with _open_text(path, "coughsure-marked-windows-1252") as file:
        lines = iter(lambda: _line(file), "")
        sample = list(islice(lines, _SAMPLE_LINES))
        yield from _rows(chain(sample, lines), _delimiter(sample), 1)


def read_blocks(path: _Source) -> Iterator[Block]:
    """Stream the table's text in blocks of bounded size. Every line ends in a bare newline."""
    with _open_text(path, "coughsure-windows-1252") as file:
        first_line, delimiter = 1, ""
        while text := _checked(file.read(_BLOCK_CHARACTERS)) + _line(file):
            for _ in range(_SAMPLE_LINES):  # keep a quoted cell of several lines together
                if text.count('"') % 2 == 0:
                    break
                text += _line(file)
            delimiter = delimiter or _delimiter(text.split("\n")[:_SAMPLE_LINES], or_spaces=True)
            yield Block(first_line, text, delimiter)
            first_line += text.count("\n")


@contextmanager
def _open_text(path: _Source, errors: str) -> Iterator[TextIO]:
    """Open UTF-8, UTF-16, UTF-32 or Windows-1252 text, plain or gzipped."""
    try:
        with io.BufferedReader(_open_bytes(path), _SAMPLE_BYTES) as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek().startswith(_GZIP_MAGIC) else raw
            encoding = _encoding(file.peek(_SAMPLE_BYTES))
            with io.TextIOWrapper(file, encoding, errors) as text:
                yield text
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
        kind = "zip" if isinstance(path, zipfile.Path) else "gzip"
        raise TableError(f"the {kind} file is damaged or cut short") from error
    except OSError as error:
        raise TableError(f"cannot be read: {error.strerror}") from error


def _open_bytes(path: _Source) -> Any:
    if not isinstance(path, zipfile.Path):
        return io.FileIO(path)
    try:
        return path.open("rb")
    except (RuntimeError, KeyError) as error:  # a password, or a method that Python lacks
        raise TableError("cannot be read from its zip file: unpack it first") from error


def _rows(lines: Iterable[str], delimiter: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            cells = [cell.strip() if cell.isascii() else _cleaned(cell) for cell in row]
            if any(cells):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise TableError(f"line {line}: {error}") from error


def _cleaned(cell: str) -> str:
    text = cell.translate(_INVISIBLE).strip()
    return _Guessed(text) if _GUESS_MARK in cell and not text.isascii() else text


def _line(file: TextIO) -> str:
    return _checked(file.readline(_MAX_LINE))


def _checked(text: str) -> str:
    if "\0" in text or len(text) >= _MAX_LINE:
        raise TableError("not a text table: save it as CSV")
    return text


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # With no mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decide byte by byte, since a file's first accent may lie far beyond any sample."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


def _as_marked_windows_1252(error: UnicodeError) -> tuple[str, int]:
    text, end = _as_windows_1252(error)
    return _GUESS_MARK + text, end


codecs.register_error("coughsure-windows-1252", _as_windows_1252)
codecs.register_error("coughsure-marked-windows-1252", _as_marked_windows_1252)


def _delimiter(lines: Iterable[str], *, or_spaces: bool = False) -> str:
    """The one that splits the most lines into the same number of cells."""
    stripped = [line.strip()[: csv.field_size_limit()] for line in lines]

    def agreement(delimiter: str) -> int:
        rows = (next(csv.reader([line], delimiter=delimiter), []) for line in stripped)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    # As R's `write.table` saves. Dates and titles have spaces too, so these come last.
    return " " if or_spaces and not agreement(best) else best
