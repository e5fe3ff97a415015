"""Finds the files in a Sensor Logger zip, without trusting the sizes that it states."""

import csv
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import PurePosixPath
from typing import IO, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from coughsure.features.decoding.recording_limits import (
    MAX_EXPANSION,
    MAX_RECORDING_BYTES,
    TOO_LARGE,
    LimitError,
)
from coughsure.features.support.errors import AudioError

_MAX_ZIP_READ = 1 << 20
_SOUND_SUFFIXES = {".3gp", ".aac", ".caf", ".flac", ".m4a", ".mp3", ".mp4", ".ogg", ".wav"}


def is_zip(file: IO[bytes]) -> bool:
    file.seek(0)
    signature = file.read(4)
    file.seek(0)
    return signature in {b"PK\x03\x04", b"PK\x05\x06"}


class _SmallReads:
    """`ZipFile` reads a zip's whole index at once, however large the zip says that it is."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.seek, self.tell, self.seekable = file, file.seek, file.tell, file.seekable

    def read(self, size: int = -1) -> bytes:
        if size > _MAX_ZIP_READ:
            raise LimitError("too large: the zip lists too many files")
        return self._file.read(size)


@contextmanager
def opened_zip(file: IO[bytes]) -> Iterator[ZipFile]:
    try:
        with ZipFile(cast(IO[bytes], _SmallReads(file))) as archive:
            yield archive
    except (BadZipFile, EOFError, NotImplementedError, UnicodeError, zlib.error) as error:
        raise AudioError("damaged: the zip cannot be read") from error


def members(archive: ZipFile, stem: str, suffixes: set[str]) -> Iterator[ZipInfo]:
    for member in archive.infolist():
        name = PurePosixPath(member.filename.lower())
        if name.stem == stem and name.suffix in suffixes:
            # The other methods expand without bound in a single read.
            if member.flag_bits & 1 or member.compress_type not in {ZIP_STORED, ZIP_DEFLATED}:
                raise AudioError("unsupported: the zip is encrypted, or unusually compressed")
            yield member


def sound_in(archive: ZipFile) -> ZipInfo:
    sounds = list(members(archive, "microphone", _SOUND_SUFFIXES))
    if len(sounds) != 1:
        raise AudioError(
            f"the zip holds {len(sounds)} Microphone sound files, and needs one: "
            "export a single recording from Sensor Logger, with its audio"
        )
    (sound,) = sounds
    if expands_too_far(sound):
        raise LimitError(f"{TOO_LARGE}, and a zip may expand at most {MAX_EXPANSION} times")
    return sound


def expands_too_far(member: ZipInfo) -> bool:
    """`ZipFile` never gives more than the stated size."""
    return member.file_size > min(MAX_RECORDING_BYTES, MAX_EXPANSION * member.compress_size + 10**7)


def logged_start(archive: ZipFile) -> datetime | None:
    for member in members(archive, "metadata", {".csv"}):
        with archive.open(member) as file:
            text = file.read(1 << 16).decode("utf-8-sig", "replace")
        with suppress(csv.Error, StopIteration, KeyError, TypeError, ValueError, OverflowError):
            since_epoch = float(next(csv.DictReader(io.StringIO(text)))["recording epoch time"])
            return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=since_epoch)
    return None
