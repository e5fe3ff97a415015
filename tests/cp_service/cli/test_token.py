from contextlib import closing
from datetime import UTC, datetime

import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import find_token


@pytest.mark.parametrize(
    ("role", "options", "wearers"),
    [
        ("device", "", ["holder"]),
        ("device", "--wearer a", ["a"]),
        ("clinician", "", []),
        ("clinician", "--wearer a b --wearer c a", ["a", "b", "c"]),
        ("admin", "", []),
    ],
)
def test_token_is_printed_alone_and_stored_hashed(tmp_path, capsys, role, options, wearers):
    command = f"token create --role {role} --name holder {options}".split()
    assert main([*command, "--data-dir", str(tmp_path)]) == 0
    (secret,) = capsys.readouterr().out.splitlines()
    assert not any(secret.encode() in path.read_bytes() for path in tmp_path.iterdir())
    with closing(open_database(tmp_path)) as database, database.read() as session:
        token = find_token(session, secret)
    assert (token.role, sorted(wearer.id for wearer in token.wearers)) == (role, wearers)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--role device --name d --wearer a b", "exactly one wearer"),
        ("--role admin --name d --wearer a", "sees every wearer"),
        ("--role clinician --name d --wearer a/b", "URL path"),
        ("--role admin --name=", "printable"),
    ],
)
def test_senseless_token_is_refused(tmp_path, capsys, options, cause):
    assert main(["token", "create", *options.split(), "--data-dir", str(tmp_path)]) == 1
    out, err = capsys.readouterr()
    assert not out
    assert cause in err


@pytest.mark.parametrize(
    ("variable", "folder"), [("COUGHSURE_DATA_DIR", "."), ("XDG_DATA_HOME", "coughsure")]
)
def test_data_directory_comes_from_the_environment(tmp_path, monkeypatch, variable, folder):
    monkeypatch.delenv("COUGHSURE_DATA_DIR", raising=False)
    monkeypatch.setenv(variable, str(tmp_path))
    assert main(["token", "create", "--role", "admin", "--name", "root"]) == 0
    assert (tmp_path / folder / "coughsure.sqlite3").exists()


def test_assign_unassign_revoke_and_list(tmp_path, capsys):
    for line in (
        "create --role clinician --name ward --wearer a",
        "create --role wearer --name b",
        "assign 1 --wearer b c",
        "unassign 1 --wearer a",
        "revoke 2",
        "list",
    ):
        capsys.readouterr()
        assert not main(["token", *line.split(), "--data-dir", str(tmp_path)])
    assert capsys.readouterr().out == "1\tclinician\tlive\tward\tb,c\n2\twearer\trevoked\tb\tb\n"
    assert main(["token", "revoke", "9" * 30, "--data-dir", str(tmp_path)]) == 1
    assert "no token has the id" in capsys.readouterr().err


def test_a_token_can_expire_and_the_list_says_when(tmp_path, capsys):
    create = ["token", "create", "--role", "admin", "--name", "a", "--data-dir", str(tmp_path)]
    assert main([*create, "--expires-in-days", "0"]) == 1
    assert "1 to 3650 days" in capsys.readouterr().err
    assert main([*create, "--expires-in-days", "7"]) == 0
    assert main(["token", "list", "--times", "--data-dir", str(tmp_path)]) == 0
    *_, expiry, last_use = capsys.readouterr().out.split()
    assert ((datetime.fromisoformat(expiry) - datetime.now(UTC)).days, last_use) == (6, "-")
