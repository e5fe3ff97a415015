"""A voice recorder's file or a Sensor Logger zip: its sound, its start and its limits."""

import csv
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import PurePosixPath
from typing import IO, NamedTuple, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import av

from coughsure.features.decoding.containers import bare, open_container
from coughsure.features.decoding.mp4_index import with_mended_index
from coughsure.features.support.errors import AudioError

MAX_RECORDING_BYTES = 4 * 10**9
MAX_RECORDING_S = 24 * 3600 + 60  # A recorder that is set to a day runs a little over.
MAX_EXPANSION = 100
TOO_LARGE = f"too large: a recording may take at most {MAX_RECORDING_BYTES // 10**9} GB"
TOO_LONG = "too long: a recording may last at most 24 hours"

_MAX_ZIP_READ = 1 << 20
_SOUND_SUFFIXES = {".3gp", ".aac", ".caf", ".flac", ".m4a", ".mp3", ".mp4", ".ogg", ".wav"}
_GUESSES_LENGTH = {"aac", "ac3", "amr", "eac3", "mp3", "mpeg", "mpegts"}
_EARLIEST_YEAR = 2001  # A recorder whose clock was never set writes 1904, 1970 or 2000.


class LimitError(AudioError):
    """The recording is past a stated limit."""


class Header(NamedTuple):
    """What a file says of itself, if anything."""

    started_at: datetime | None
    duration_s: float | None


def read_header(
    file: IO[bytes], zone: tzinfo | None = UTC, saved_at: datetime | None = None
) -> Header:
    """Decodes nothing. `zone` is for a time that has none, and None is this computer's.

    Sound with no start in its tags is taken to have ended at `saved_at`.
    """
    if _is_zip(file):
        with _opened_zip(file) as archive:
            _sound_in(archive)
            return Header(_logged_start(archive), None)
    sound = bare(file)
    with open_container(with_mended_index(sound) or sound, allow_cut=True) as container:
        duration_s = container.duration / av.time_base if container.duration else None
        if (duration_s or 0) > MAX_RECORDING_S and container.format.name not in _GUESSES_LENGTH:
            raise LimitError(TOO_LONG)
        started_at = _tagged_start(container.metadata, duration_s, zone)
    if not started_at and saved_at and duration_s:
        with suppress(OverflowError):
            started_at = _if_plausible(saved_at - timedelta(seconds=duration_s))
    return Header(started_at, duration_s)


@contextmanager
def opened_sound(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """The file itself, or the microphone's file in a zip, to be read from start to end."""
    if not _is_zip(file):
        yield file
        return
    with _opened_zip(file) as archive, archive.open(_sound_in(archive)) as sound:
        yield sound


def _tagged_start(
    tags: dict[str, str], duration_s: float | None, zone: tzinfo | None
) -> datetime | None:
    created = tags.get("creation_time", "")
    # A broadcast WAV has the date and the time of day in two tags.
    for text in (created, f"{tags.get('date', '').replace(':', '-')}T{created.replace('-', ':')}"):
        with suppress(ValueError, OverflowError):
            instant = datetime.fromisoformat(text)
            instant = instant.replace(tzinfo=instant.tzinfo or zone).astimezone(UTC)
            if "com.android.version" in tags:  # Android stamps a file as it closes it.
                instant -= timedelta(seconds=duration_s or 0)
            return _if_plausible(instant)
    return None


def _logged_start(archive: ZipFile) -> datetime | None:
    for member in _members(archive, "metadata", {".csv"}):
        with archive.open(member) as file:
            text = file.read(1 << 16).decode("utf-8-sig", "replace")
        with suppress(csv.Error, StopIteration, KeyError, TypeError, ValueError, OverflowError):
            since_epoch = float(next(csv.DictReader(io.StringIO(text)))["recording epoch time"])
            return _if_plausible(
                datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=since_epoch)
            )
    return None


def _if_plausible(instant: datetime) -> datetime | None:
    return instant if instant.year >= _EARLIEST_YEAR and instant <= datetime.now(UTC) else None


def _is_zip(file: IO[bytes]) -> bool:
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
def _opened_zip(file: IO[bytes]) -> Iterator[ZipFile]:
    try:
        with ZipFile(cast(IO[bytes], _SmallReads(file))) as archive:
            yield archive
    except (BadZipFile, EOFError, NotImplementedError, UnicodeError, zlib.error) as error:
        raise AudioError("damaged: the zip cannot be read") from error


def _members(archive: ZipFile, stem: str, suffixes: set[str]) -> Iterator[ZipInfo]:
    for member in archive.infolist():
        name = PurePosixPath(member.filename.lower())
        if name.stem == stem and name.suffix in suffixes:
            # The other methods expand without bound in a single read.
            if member.flag_bits & 1 or member.compress_type not in {ZIP_STORED, ZIP_DEFLATED}:
                raise AudioError("unsupported: the zip is encrypted, or unusually compressed")
            yield member


def _sound_in(archive: ZipFile) -> ZipInfo:
    sounds = list(_members(archive, "microphone", _SOUND_SUFFIXES))
    if len(sounds) != 1:
        raise AudioError(
            f"the zip holds {len(sounds)} Microphone sound files, and needs one: "
            "export a single recording from Sensor Logger, with its audio"
        )
    (sound,) = sounds
    # `ZipFile` never gives more than the stated size.
    if sound.file_size > min(MAX_RECORDING_BYTES, MAX_EXPANSION * sound.compress_size + 10**7):
        raise LimitError(f"{TOO_LARGE}, and a zip may expand at most {MAX_EXPANSION} times")
    return sound
