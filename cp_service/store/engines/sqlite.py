"""The embedded database: a private SQLite file whose commits survive a power cut."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from coughsure.features.support.errors import CoughsureError

DATABASE_FILE = "coughsure.sqlite3"
LOCK_TIMEOUT_S = 30


def sqlite_engine(data_dir: Path) -> sa.Engine:
    """Return an engine on the data directory's database, creating both if they are new."""
    path = data_dir / DATABASE_FILE
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)  # SQLite gives its log files the mode of this one.
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise CoughsureError(f"cannot use {data_dir} as the data directory: {cause}") from None
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)),
        connect_args={"timeout": LOCK_TIMEOUT_S},
        hide_parameters=True,  # Errors are logged, and parameters are health data.
    )
    sa.event.listen(engine, "connect", _configure)
    sa.event.listen(engine, "begin", _begin)
    return engine


def empty_log(engine: sa.Engine) -> None:
    """Empty the write-ahead log, which holds old copies of pages, unless a reader needs it."""
    with closing(engine.raw_connection()) as connection:
        cursor = connection.cursor()
        cursor.execute("PRAGMA busy_timeout = 2000")  # Writers wait for as long as this does.
        try:
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {LOCK_TIMEOUT_S * 1000}")
            cursor.close()


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # The driver's own BEGIN leaves out schema changes.
    _enable_wal(connection)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")  # Deleted rows are overwritten with zeros.


def _enable_wal(connection: sqlite3.Connection) -> None:
    """Retry, because SQLite does not wait when two processes switch a new file at once."""
    deadline = time.monotonic() + LOCK_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _begin(connection: sa.Connection) -> None:
    # A writer locks at once: one that reads first fails, not waits, if another gets in between.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
