from contextlib import closing
from uuid import uuid4
from zipfile import ZipFile

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Base, Role
from coughsure.cp_service.store.upkeep.backup import back_up
from coughsure.cp_service.web.app import create_app
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

W = "/v1/wearers/wearer-01"
SPAN = "since=2026-03-01T00:00Z&until=2026-03-02T00:00Z"
COUGH = encode_wav(synthesise("cough", np.random.default_rng(0)))


@pytest.fixture(scope="module")
def model():
    return load_model()


def new_token(database, name="wearer-01"):
    with database.write() as session:
        return create_token(session, Role.WEARER, name)


def client_of(database, model, token):
    client = create_app(database, model).test_client()
    client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token}"
    return client


def upload(client):
    reply = client.put(f"{W}/clips/{uuid4()}?recorded_at=2026-03-01T08:00:00.123456Z", data=COUGH)
    assert reply.status_code == 201
    return reply.json["id"]


def answers(client, clip_id):
    paths = ("predictions", "events", "holdings", f"summary?{SPAN}", f"clips/{clip_id}/audio")
    replies = [client.get(f"{W}/{path}") for path in paths]
    assert {reply.status_code for reply in replies} == {200}
    return [reply.data for reply in replies]


def rows(database):
    with database.read() as session:
        return {
            table.name: session.execute(sa.select(table).order_by(*table.primary_key)).all()
            for table in Base.metadata.sorted_tables
        }


def run(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.fixture
def backup(tmp_path):
    with closing(open_database(tmp_path / "source")) as database:
        new_token(database)
        back_up(database, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


@pytest.mark.parametrize("kind", ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def test_a_restored_service_gives_the_same_answers(request, tmp_path, model, kind):
    """Out to the other database, and from there back to a new SQLite file."""
    url = request.getfixturevalue("postgresql_url") if kind == "postgresql" else None
    places = [(tmp_path / "first", None), (tmp_path / "second", url), (tmp_path / "third", None)]
    options = [["--data-dir", folder, "--database-url", url or ""] for folder, url in places]
    with closing(open_database(*places[0])) as database:
        client = client_of(database, model, token := new_token(database))
        client.patch(W, json={"keep_audio_days": 1})
        clip_id = upload(client)
    for step in (0, 1):
        file = tmp_path / f"{step}.zip"
        with closing(open_database(*places[step])) as source:
            expected = answers(client_of(source, model, token), clip_id)
            assert run("backup", "--out", file, *options[step]) == 0
            assert file.stat().st_mode & 0o777 == 0o600
            assert run("restore", file, *options[step + 1]) == 0
            with closing(open_database(*places[step + 1])) as target:
                assert rows(target) == rows(source)
                client = client_of(target, model, token)
                assert answers(client, clip_id) == expected
                upload(client)  # New rows are numbered after the restored ones.
    assert not list(tmp_path.rglob(".coughsure-*"))


@pytest.mark.both_databases
def test_a_backup_is_one_instant_of_a_busy_database(tmp_path, database):
    new_token(database)
    before, busy = rows(database), []

    def write_between_tables(_connection, _cursor, statement, *_):
        if "count(" in statement and "FROM wearers" in statement and not busy:
            busy.append(True)
            new_token(database, "wearer-02")

    sa.event.listen(sa.Engine, "after_cursor_execute", write_between_tables)
    try:
        back_up(database, tmp_path / "backup.zip")
    finally:
        sa.event.remove(sa.Engine, "after_cursor_execute", write_between_tables)
    assert rows(database) != before
    new = tmp_path / "new"
    assert run("restore", tmp_path / "backup.zip", "--data-dir", new, "--database-url", "") == 0
    with closing(open_database(new)) as restored:
        assert rows(restored) == before


def test_nothing_is_overwritten(tmp_path, backup, capsys):
    content = backup.read_bytes()
    assert run("backup", "--out", backup, "--data-dir", tmp_path / "source") == 1
    assert backup.read_bytes() == content
    assert run("restore", backup, "--data-dir", tmp_path / "source") == 1
    exists, holds = capsys.readouterr().err.splitlines()
    assert "exists" in exists
    assert "holds data" in holds


def test_a_mistyped_data_directory_gives_no_backup(tmp_path, capsys):
    assert run("backup", "--out", tmp_path / "b.zip", "--data-dir", tmp_path / "typo") == 1
    assert "holds no database" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fault", ["cut short", "damaged", "newer"])
def test_a_faulty_backup_restores_nothing(tmp_path, backup, capsys, fault):
    content = bytearray(backup.read_bytes())
    if fault == "newer":
        with ZipFile(backup, "a") as archive:
            archive.comment = b"coughsure backup 2"
    else:
        content[len(content) // 2] ^= 0xFF
        backup.write_bytes(content[: len(content) // 2] if fault == "cut short" else content)
    assert run("restore", backup, "--data-dir", tmp_path / "new") == 1
    assert fault in capsys.readouterr().err
    assert not list((tmp_path / "new").iterdir())
