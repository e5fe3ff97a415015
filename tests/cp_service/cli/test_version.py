import tomllib

import pytest

from coughsure.cp_service.cli.main import main


def test_the_version_is_the_projects(repository, capsys):
    project = tomllib.loads((repository / "pyproject.toml").read_text())["project"]
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"coughsure {project['version']}\n"
