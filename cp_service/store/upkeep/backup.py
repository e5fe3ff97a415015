"""Backups. Whichever database it came from, a backup is a ZIP file that holds a SQLite file."""

import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.engines.database import Database, open_database
from coughsure.cp_service.store.engines.sqlite import DATABASE_FILE
from coughsure.cp_service.store.tables import Base, RecordingPiece, Standing
from coughsure.features.support.errors import CoughsureError

_SIGNATURE = b"coughsure backup "
_VERSION = b"1"
_ROWS_AT_ONCE = 200  # Some rows hold audio.


def back_up(database: Database, out: Path) -> int:
    """Write one instant of the database to a new private file. Return the number of rows."""
    if os.path.lexists(out):
        raise CoughsureError(f"{out} exists, and a backup overwrites nothing")
    with _staging(out.parent) as folder:
        with (
            closing(open_database(folder)) as copy,
            database.read() as source,
            copy.write() as target,
        ):
            if not (rows := _copy(source, target)):
                raise CoughsureError("the database is empty: is it the right one?")
            _check(target)
        _pack(folder / DATABASE_FILE, packed := folder / "backup.zip")
        out.touch(mode=0o600, exist_ok=False)  # Claims the name, if it is still free.
        packed.replace(out)
    return rows


@contextmanager
def opened_backup(path: Path, staging_dir: Path) -> Iterator[Database]:
    """A checked copy of the backup's database, brought up to today's schema."""
    if not path.is_file():
        raise CoughsureError(f"{path}: no such file")
    staging_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _staging(staging_dir) as folder:
        _unpack(path, folder / DATABASE_FILE)
        with closing(open_database(folder)) as backup:
            with backup.read() as session:
                _check(session)
            yield backup


def restore(backup: Database, database: Database) -> int:
    """Fill an empty database, in one transaction. Return the number of rows."""
    with backup.read() as source, database.write() as target:
        if any(_count(target, table) for table in Base.metadata.sorted_tables):
            raise CoughsureError("the database holds data: restore into a new or empty one")
        rows = _copy(source, target)
        if target.get_bind().dialect.name == "postgresql":
            _advance_sequences(target)
    return rows


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    """A private folder, on a disk that was chosen for health data."""
    if not parent.is_dir():
        raise CoughsureError(f"{parent}: no such folder")
    try:
        with TemporaryDirectory(prefix=".coughsure-", dir=parent) as folder:
            yield Path(folder)
    except sa.exc.DBAPIError as error:  # Past its first line, the message may quote a row.
        raise CoughsureError(f"the copy failed: {str(error.orig).splitlines()[0]}") from None


def _copy(source: Session, target: Session) -> int:
    total = 0
    # Standings come last, or the arrival of their events would delete them.
    for table in sorted(Base.metadata.sorted_tables, key=lambda own: own is Standing.__table__):
        # JSON travels as text, which keeps SQL's NULL apart from JSON's null.
        read = [sa.cast(c, sa.Text) if isinstance(c.type, sa.JSON) else c for c in table.c]
        written = [
            sa.column(c.name, None if isinstance(c.type, sa.JSON) else c.type) for c in table.c
        ]
        insert, names = sa.table(table.name, *written).insert(), table.c.keys()
        at_once = 1 if table is RecordingPiece.__table__ else _ROWS_AT_ONCE
        query = sa.select(*read).execution_options(yield_per=at_once)
        for rows in source.execute(query).partitions():
            target.execute(insert, [dict(zip(names, row, strict=True)) for row in rows])
        if (count := _count(target, table)) != _count(source, table):
            raise CoughsureError(f"the copy of {table.name} has the wrong number of rows")
        total += count
    return total


def _check(copy: Session) -> None:
    if (verdict := copy.scalar(sa.text("PRAGMA integrity_check(1)"))) != "ok":
        raise CoughsureError(f"the backup's database is damaged: {verdict}")


def _pack(database_file: Path, path: Path) -> None:
    path.touch(mode=0o600)
    with path.open("r+b") as file:
        with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            archive.comment = _SIGNATURE + _VERSION
            archive.write(database_file, DATABASE_FILE)
        file.flush()
        os.fsync(file.fileno())
        with ZipFile(file) as archive:
            if archive.testzip() is not None:
                raise CoughsureError("the backup did not read back as it was written")


def _unpack(path: Path, database_file: Path) -> None:
    database_file.touch(mode=0o600)
    try:
        with ZipFile(path) as archive:
            if not archive.comment.startswith(_SIGNATURE):
                raise CoughsureError(f"{path} is not a coughsure backup")
            if archive.comment != _SIGNATURE + _VERSION:
                raise CoughsureError(f"a newer coughsure wrote {path}; upgrade coughsure")
            with archive.open(DATABASE_FILE) as packed, database_file.open("wb") as file:
                shutil.copyfileobj(packed, file)  # Reading to the end checks the CRC.
    except (BadZipFile, EOFError, KeyError, RuntimeError, zlib.error):
        raise CoughsureError(f"{path} is damaged, cut short or not a coughsure backup") from None


def _advance_sequences(session: Session) -> None:
    """Rows came with their numbers, so new ones must be numbered after them."""
    for table in Base.metadata.sorted_tables:
        if (column := table.autoincrement_column) is not None:
            sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
            session.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))


def _count(session: Session, table: sa.Table) -> int:
    return session.scalars(sa.select(sa.func.count()).select_from(table)).one()
