"""Finds the motion in a zip file, as Sensor Logger and Empatica export one."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import cast

from coughsure.features.support.tables import TableError, read_rows

# The wrist before the phone, and with gravity before without.
_PREFERRED = (
    "wristmotion.csv",
    "watchtotalacceleration.csv",
    "watchaccelerometer.csv",
    "acc.csv",
    "totalacceleration.csv",
    "accelerometeruncalibrated.csv",
    "accelerometer.csv",
    "headphone.csv",
)
_NAMES_SHOWN = 5

Table = Path | zipfile.Path


@contextmanager
def opened(path: Path) -> Iterator[Table]:
    """The file itself, the best table in a zip file, or the one named as `export.zip/NAME`."""
    outer = next((each for each in (path, *path.parents) if each.is_file()), None)
    if outer is None or not _is_zip(outer):
        yield path
        return
    try:
        archive = zipfile.ZipFile(outer)
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise TableError("the zip file is damaged or cut short") from error
    with archive:
        name = _choose(archive) if outer == path else path.relative_to(outer).as_posix()
        if name not in archive.namelist():
            raise TableError("the zip file has no such member")
        yield zipfile.Path(archive, name)


def is_standardised(table: Table) -> bool | None:
    """Whether Sensor Logger was set to give all in m/s², if its metadata lies beside the table."""
    folder = cast(Table, table.parent)
    with suppress(TableError, ValueError):
        (_, names), (_, values) = islice(read_rows(folder / "Metadata.csv"), 2)
        return dict(zip(names, values, strict=False)).get("standardisation", "").lower() == "true"
    return None


def _is_zip(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) in (b"PK\3\4", b"PK\5\6")
    return False


def _choose(archive: zipfile.ZipFile) -> str:
    tables = [
        path
        for path in map(PurePosixPath, archive.namelist())
        if path.suffix.lower() in (".csv", ".tsv", ".txt") and not path.name.startswith("._")
    ]
    for wanted in _PREFERRED:
        named = (path for path in tables if path.name.lower() == wanted)
        if found := [path for path in named if _has_rows(zipfile.Path(archive, str(path)))]:
            tables = found
            break
    if not tables:
        raise TableError("not a text table, nor a zip file that holds one: save it as CSV")
    if len(tables) > 1:
        names = ", ".join(map(str, tables[:_NAMES_SHOWN]))
        raise TableError(f"holds several tables ({names}): name one, as FILE.zip/{tables[0]}")
    return str(tables[0])


def _has_rows(table: Table) -> bool:
    """Sensor Logger leaves a file, with at most a header, for a sensor that gave nothing."""
    return len(list(islice(read_rows(table), 2))) == 2
