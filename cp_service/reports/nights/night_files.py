"""The files that a night was recorded in: reading them, and putting them in order of time."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, NamedTuple, cast

from coughsure.features.decoding.audio import Damage
from coughsure.features.decoding.recording import stream_recording
from coughsure.features.decoding.recording_file import read_offer
from coughsure.features.decoding.starts.start_time import Offer
from coughsure.features.samples import Samples
from coughsure.features.support.errors import AudioError, CoughsureError

MAX_DAYS = 7
_SLACK_S = 2.0  # Tags hold whole seconds, and a codec pads each end.
_OVERLAPPING = (
    "the times in the files overlap, so they cannot be the times of recording: "
    "the files are joined end to end, in order of name"
)
_UNDATED = "some files do not say when they began, and are placed by name beside those that do"


class NightFile(NamedTuple):
    path: Path
    started_at: datetime | None
    duration_s: float


class Placement(NamedTuple):
    """`starts_s` is in order of time, and says where in the night each file begins."""

    starts_s: dict[Path, float]
    started_at: datetime | None
    warnings: list[str]


def own_offer(path: Path) -> Offer:
    """From its tags or name: when a file was last changed says only when it was copied."""
    with _opened(path) as file:
        return read_offer(file, None, name=path.name)[0]


@contextmanager
def decoded(path: Path, on_damage: Callable[[Damage], object]) -> Iterator[Iterator[Samples]]:
    """`stream_recording`, with the file's name in its errors."""
    with _opened(path) as file, stream_recording(file, on_damage) as blocks:
        yield blocks


def place(files: Sequence[NightFile]) -> Placement:
    """By the files' own starts where those agree with their lengths, and otherwise by name."""
    by_name = sorted(files, key=lambda file: _natural(file.path))
    dated = [file for file in by_name if file.started_at]
    if len(dated) == len(files):
        placed = _laid_out(sorted(dated, key=lambda file: cast(datetime, file.started_at)))
    else:
        placed = _laid_out(by_name)
        if placed and dated:
            placed.warnings.append(_UNDATED)
    if placed is None:
        placed = _laid_out([file._replace(started_at=None) for file in by_name])
        assert placed is not None
        placed.warnings.append(_OVERLAPPING)
    if (days := max(placed.starts_s.values()) / 86_400) > MAX_DAYS:
        raise CoughsureError(f"the files are {days:.0f} days apart: give one night's at a time")
    return placed


def _laid_out(files: Sequence[NightFile]) -> Placement | None:
    """None if a file says that it began before the one ahead of it ended."""
    starts_s, started_at, end_s = {}, None, 0.0
    said_end_s = 0.0  # By the tags, so that the slack does not add up over many files.
    for file in files:
        said_s = said_end_s
        if file.started_at:
            started_at = started_at or file.started_at - timedelta(seconds=end_s)
            said_s = (file.started_at - started_at).total_seconds()
        if said_s < said_end_s - _SLACK_S:
            return None
        starts_s[file.path] = max(said_s, end_s) if said_s > said_end_s + _SLACK_S else end_s
        end_s, said_end_s = starts_s[file.path] + file.duration_s, said_s + file.duration_s
    return Placement(starts_s, started_at, [])


def _natural(path: Path) -> list[str | int]:
    """So that part 2 comes before part 10, and "night" before "night 2"."""
    pieces = re.split(r"([0-9]+)", str(path.absolute().parent / path.stem).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """Whatever goes wrong meanwhile is said of this file."""
    try:
        with path.open("rb") as file:
            if not file.seekable():
                raise AudioError("a pipe cannot be read twice: save it as a file")
            yield file
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error
    except FileNotFoundError:
        raise AudioError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise AudioError(f"{path}: a directory, not an audio file") from None
    except OSError as error:
        raise AudioError(f"{path}: cannot be read: {error.strerror or error}") from error
