"""ESC-50 (K. Piczak, 2015): 2,000 clips of 50 classes in five official folds."""

from contextlib import suppress
from os import PathLike
from pathlib import Path

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.records import DatasetError, read_records

DOWNLOAD_FOLDER = Path("data", "esc50")
METADATA = Path("meta", "esc50.csv")
# In order of preference, where a clip is there in several formats.
_EXTENSIONS = ("wav", "flac", "aiff", "aif", "caf", "wv", "ogg", "opus", "m4a", "mp3", "webm")


def load_esc50(root: str | PathLike[str]) -> list[Clip]:
    """List the clips under `root`, or under the `ESC-50-master` folder inside it."""
    folder = _find_folder(Path(root))
    files = sorted((folder / "audio").glob("*.*"), key=_preference, reverse=True)
    by_stem = {file.stem: file for file in files}
    clips = []
    for place, row in read_records(folder / METADATA, ("filename", "fold", "category", "src_file")):
        path = by_stem.get(Path(row["filename"]).stem)
        if path is None:
            raise DatasetError(f"{place}: no audio for {row['filename']} in {folder / 'audio'}")
        clips.append(
            Clip(path, row["category"], row["src_file"], "esc50", _fold(row["fold"], place))
        )
    if not clips:
        raise DatasetError(f"{folder / METADATA}: lists no clips")
    return clips


def _fold(text: str, place: str) -> int:
    """A spreadsheet may save 1 as 1.0, 1,00 or 1E+00."""
    with suppress(ValueError):
        if (fold := float(text.replace(",", "."))) in range(1, 6):
            return int(fold)
    raise DatasetError(f"{place}: the fold must be 1 to 5, not {text}")


def _find_folder(root: Path) -> Path:
    for folder in (root, root / "ESC-50-master"):
        if (folder / METADATA).is_file():
            return folder
    raise DatasetError(f"{root} has no {METADATA}: `coughsure data download` fetches ESC-50")


def _preference(file: Path) -> tuple[int, str]:
    extension = file.suffix[1:].lower()
    return _EXTENSIONS.index(extension) if extension in _EXTENSIONS else len(_EXTENSIONS), file.name
