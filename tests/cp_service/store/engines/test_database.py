import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.engines.sqlite import DATABASE_FILE, sqlite_engine
from coughsure.cp_service.store.tables import Base, Wearer
from coughsure.features.support.errors import CoughsureError


@pytest.mark.both_databases
def test_migrations_build_the_declared_tables(database):
    with database.read() as session:
        assert (
            compare_metadata(MigrationContext.configure(session.connection()), Base.metadata) == []
        )


def test_commits_are_durable_and_references_enforced(database):
    with database.read() as session:
        settings = [
            session.scalar(sa.text(f"PRAGMA {name}"))
            for name in ("journal_mode", "synchronous", "foreign_keys")
        ]
    assert settings == ["wal", 2, 1]


def test_directory_and_every_file_are_private(tmp_path):
    data_dir = tmp_path / "data"
    with closing(open_database(data_dir)):
        assert stat.S_IMODE(data_dir.stat().st_mode) == 0o700
        assert [stat.S_IMODE(path.stat().st_mode) for path in data_dir.iterdir()] == [0o600] * 3


def test_rows_survive_reopening_in_an_oddly_named_directory(tmp_path):
    data_dir = tmp_path / "100% ward?#é"
    first = open_database(data_dir)
    with first.write() as session:
        session.add(Wearer(id="wearer-01"))
    first.close()
    second = open_database(data_dir)
    with second.read() as session:
        assert session.scalars(sa.select(Wearer.id)).all() == ["wearer-01"]
    second.close()
    assert list(tmp_path.iterdir()) == [data_dir]


def test_writers_that_read_first_take_turns(tmp_path):
    engine = sqlite_engine(tmp_path).execution_options(writes=True)

    def append_count(_):
        with engine.begin() as connection:
            connection.exec_driver_sql("CREATE TABLE IF NOT EXISTS counts (n)")
            count = connection.exec_driver_sql("SELECT count(*) FROM counts").scalar()
            connection.exec_driver_sql("INSERT INTO counts VALUES (?)", (count,))
        return count

    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(append_count, range(24))) == list(range(24))
    engine.dispose()


@pytest.mark.both_databases
def test_newer_database_is_refused(database, database_url, tmp_path):
    with database.write() as session:
        session.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(CoughsureError, match=r"newer coughsure.*9999"):
        open_database(tmp_path / "data", database_url)


def test_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    path = tmp_path / DATABASE_FILE
    path.write_text("notes " * 100)
    with pytest.raises(CoughsureError, match="not a database"):
        open_database(tmp_path)
    with pytest.raises(CoughsureError, match="it is a file"):
        open_database(path)
    assert path.read_text() == "notes " * 100
