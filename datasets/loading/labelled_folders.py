"""Finds recordings in folders, each with the label track beside it."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from coughsure.datasets.loading.label_tracks import TRACK_SUFFIX, track_beside
from coughsure.features.support.errors import CoughsureError

# Only a folder is searched by these. A file that is named outright may end in anything.
RECORDING_SUFFIXES = frozenset(
    {
        *(".3g2", ".3ga", ".3gp", ".3gpp", ".aac", ".ac3", ".aif", ".aifc", ".aiff", ".amr", ".au"),
        *(".avi", ".caf", ".flac", ".flv", ".m4a", ".m4b", ".m4v", ".mka", ".mkv", ".mov", ".mp2"),
        *(".mp3", ".mp4", ".mpeg", ".mpg", ".oga", ".ogg", ".opus", ".rf64", ".ts", ".w64", ".wav"),
        *(".wave", ".weba", ".webm", ".wma", ".wv"),
    }
)
_MOST_NAMED = 10


class Labelled(NamedTuple):
    recording: Path
    track: Path


def find_labelled(paths: Iterable[Path]) -> list[Labelled]:
    """Each recording once, in the order given. A folder is searched to any depth, by name.

    A recording with no track is refused, since leaving it out or taking it for one with no
    coughs would both change a score unseen. Tracks may be named too, as `folder/*` names them.
    """
    files: dict[Path, Path] = {}
    for path in paths:
        for file in find_recordings(path):
            files.setdefault(file.parent.resolve() / file.name, file)
    tracks = {file: track_beside(file) for file in files.values() if not _is_track(file)}
    if unlabelled := [file for file, track in tracks.items() if track is None]:
        raise CoughsureError(
            f"no label track beside {_listed(unlabelled)}: export the labels from Audacity as "
            f"{unlabelled[0].stem}{TRACK_SUFFIX}, or leave that file empty if nobody coughs"
        )
    if not tracks:
        raise CoughsureError("name the recordings or their folder, and not only the label tracks")
    return [Labelled(file, track) for file, track in tracks.items() if track]


def find_recordings(path: Path) -> list[Path]:
    """The file itself, or else the recordings in the folder, to any depth and by name."""
    if not path.exists():
        raise CoughsureError(f"{path}: no such file or folder")
    if not path.is_dir():
        return [path]
    if found := sorted(_recordings_in(path)):
        return found
    raise CoughsureError(f"{path}: the folder holds no recordings")


def _recordings_in(folder: Path) -> Iterator[Path]:
    """Hidden files are passed over, such as those that macOS leaves on a memory stick."""
    for parent, folders, names in os.walk(folder, onerror=_refuse):
        # An old Audacity project keeps its sound as thousands of `.au` files in `NAME_data`.
        projects = {f"{Path(name).stem}_data" for name in names if name.endswith(".aup")}
        folders[:] = [own for own in folders if not own.startswith(".") and own not in projects]
        for name in names:
            if not name.startswith(".") and Path(name).suffix.lower() in RECORDING_SUFFIXES:
                yield Path(parent, name)


def _refuse(error: OSError) -> None:
    raise CoughsureError(f"{error.filename}: cannot be read: {error.strerror}")


def _is_track(file: Path) -> bool:
    return file.suffix.lower() == TRACK_SUFFIX


def _listed(files: list[Path]) -> str:
    more = len(files) - _MOST_NAMED
    return ", ".join(map(str, files[:_MOST_NAMED])) + (f" and {more:,} more" if more > 0 else "")
