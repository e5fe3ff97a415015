"""Opening the database, bringing its schema up to date, and transactions on it."""

from contextlib import AbstractContextManager
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.orm import Session, sessionmaker

from coughsure.cp_service.store.engines.postgresql import lock_schema, postgresql_engine
from coughsure.cp_service.store.engines.sqlite import empty_log, sqlite_engine
from coughsure.features.support.errors import CoughsureError


class Database:
    """Hands out sessions to any thread. Rows stay readable after their session has ended."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        # As in SQLite, a reader sees one moment however many queries it makes.
        snapshot = engine.dialect.name == "postgresql"
        self._readers = (
            engine.execution_options(isolation_level="REPEATABLE READ") if snapshot else engine
        )
        self._writers = sessionmaker(engine.execution_options(writes=True), expire_on_commit=False)

    def read(self) -> Session:
        """A session for a `with` block that changes nothing, and so waits for no writer."""
        return Session(self._readers)

    def write(self) -> AbstractContextManager[Session]:
        """A transaction that is durable once its `with` block has ended without an error."""
        return self._writers.begin()

    def scrub(self) -> None:
        """Remove what committed deletions have left in the database's files."""
        if self._engine.dialect.name == "sqlite":
            empty_log(self._engine)

    def close(self) -> None:
        self._engine.dispose()


def open_database(data_dir: Path, url: str | None = None) -> Database:
    """Open the database at the URL, or else the data directory's, and migrate it as needed."""
    engine = postgresql_engine(url) if url else sqlite_engine(data_dir)
    database = Database(engine)
    try:
        with database.write() as session:
            _migrate(session.connection())
    except (sa.exc.DBAPIError, CoughsureError) as error:
        database.close()
        cause = getattr(error, "orig", error)
        place = "on PostgreSQL" if url else f"in {data_dir}"
        raise CoughsureError(f"cannot open the database {place}: {cause}") from None
    return database


def _migrate(connection: sa.Connection) -> None:
    if connection.dialect.name == "postgresql":  # SQLite's writers already take turns.
        lock_schema(connection)
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "coughsure.cp_service.store:migrations")
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    found = MigrationContext.configure(connection).get_current_revision()
    if found is not None and found not in known:
        raise CoughsureError(f"a newer coughsure wrote it (schema {found}); upgrade coughsure")
    command.upgrade(config, "head")
