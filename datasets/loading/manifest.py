"""A site's own recordings, listed in a CSV file."""

import os
import sys
import unicodedata
from pathlib import Path

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.records import DatasetError, read_records


def load_manifest(csv_path: str | os.PathLike[str]) -> list[Clip]:
    """Read the columns `path` and `label`, and `group` and `source` where they are given.

    Paths are relative to the manifest. Labels are returned in lower case.
    """
    clips: dict[Path, Clip] = {}
    for place, clip in _rows(Path(csv_path)):
        # A file that counted twice could land on both sides of a split.
        if clips.setdefault(clip.path.resolve(), clip) != clip:
            raise DatasetError(f"{place}: {clip.path.name} is already listed with other values")
    return list(clips.values())


def load_every_row(csv_path: str | os.PathLike[str]) -> list[Clip]:
    """With any file that is listed twice, for `distinct_clips` to count."""
    return [clip for _, clip in _rows(Path(csv_path))]


def _rows(manifest: Path) -> list[tuple[str, Clip]]:
    default_source, rows = manifest.parent.resolve().name, []
    for place, row in read_records(manifest, ("path", "label"), ("group", "source")):
        name = row["path"].replace("\\", "/")
        path = _find_file(manifest.parent, name)
        if path is None:
            raise DatasetError(f"{place}: no such file: {name}")
        label = " ".join(row["label"].lower().split())
        rows.append(
            (place, Clip(path, label, row["group"] or name, row["source"] or default_source))
        )
    if not rows:
        raise DatasetError(f"{manifest}: lists no clips")
    return rows


def _find_file(folder: Path, name: str) -> Path | None:
    """macOS and other systems spell the same accented name with different code points."""
    for form in (name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)):
        # In an ASCII locale, only the bytes can name such a file.
        spelling = os.fsdecode(form.encode()) if sys.getfilesystemencoding() == "ascii" else form
        if os.path.isfile(folder / spelling):  # noqa: PTH113 (Path raises on an overlong name)
            return folder / spelling
    return None
