"""Opens a path, bytes or a stream as a file, and makes one of a pipe that can be read twice."""

import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO


@contextmanager
def opened(source: str | PathLike[str] | bytes | IO[bytes]) -> Iterator[IO[bytes]]:
    """A stream is left open."""
    if isinstance(source, str | PathLike):
        with Path(source).open("rb") as file:
            yield file
    else:
        yield io.BytesIO(source) if isinstance(source, bytes) else source


@contextmanager
def rewindable(source: str | PathLike[str] | bytes | IO[bytes]) -> Iterator[IO[bytes]]:
    """MP4 and zip keep their index at the end, so a pipe is first copied."""
    with opened(source) as file:
        is_whole = file.seekable() and not file.tell()
        with nullcontext(file) if is_whole else copied(file) as whole:
            yield whole


@contextmanager
def copied(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """What is left of it, in a private file with no name."""
    with TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        yield copy
