from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.tables import Wearer


def test_simultaneous_first_starts_all_succeed(postgresql_url, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: open_database(tmp_path, postgresql_url).close(), range(4)))
    assert list(tmp_path.iterdir()) == []


def test_a_reader_sees_one_moment(postgresql_url, tmp_path):
    with closing(open_database(tmp_path, postgresql_url)) as database, database.read() as reader:
        assert reader.scalar(sa.select(Wearer.id)) is None
        with database.write() as writer:
            writer.add(Wearer(id="wearer-01"))
        assert reader.scalar(sa.select(Wearer.id)) is None


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://coughsure:hush@{}/postgres", "password authentication failed"),
        ("postgresql://coughsure:a@hush@{}/postgres", "must look like"),
        ("mysql://coughsure:hush@{}/postgres", "must look like"),
        ("hush", "must look like"),
    ],
)
def test_a_bad_url_is_one_line_without_the_password(postgresql_server, capsys, url, cause):
    url = url.format(postgresql_server.rpartition("@")[2])
    assert main(["token", "list", "--database-url", url]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert "hush" not in line


def test_help_shows_no_url_from_the_environment(monkeypatch, capsys):
    monkeypatch.setenv("COUGHSURE_DATABASE_URL", "hush")
    monkeypatch.setenv("COUGHSURE_BROKER_URL", "hush")
    with pytest.raises(SystemExit):
        main(["worker", "--help"])
    assert "hush" not in capsys.readouterr().out
