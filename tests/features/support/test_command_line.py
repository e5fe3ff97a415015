"""No command ends in a traceback on a terminal that takes ASCII alone."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest

from coughsure.cp_service.cli import main as service
from coughsure.datasets.simulation.synthetic import write_manifest
from coughsure.features.support.command_line import exit_status
from coughsure.watch_agent import cli as agent

C_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def ascii_terminal(monkeypatch):
    raw = io.BytesIO()
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(raw, "ascii", write_through=True))
    return raw


@pytest.mark.parametrize("program", [service, agent])
def test_every_help_is_printed(program, monkeypatch):
    parser = program.build_parser()
    for command in parser._subparsers._group_actions[0].choices:
        terminal = ascii_terminal(monkeypatch)
        with pytest.raises(SystemExit, match="0"):
            parser.parse_args([command, "--help"])
        assert terminal.getvalue().startswith(b"usage")


def test_a_label_with_an_accent_is_escaped(tmp_path, monkeypatch):
    manifest = write_manifest(tmp_path, np.random.default_rng(0), count=1)
    manifest.write_text("path,label\nknock-0.wav,éternuement", "utf-8")
    terminal = ascii_terminal(monkeypatch)
    assert service.main(["calibrate", "--manifest", str(manifest), "--out", f"{tmp_path}/m"]) == 0
    assert rb"\xe9ternuement" in terminal.getvalue()


@pytest.mark.parametrize(
    ("setting", "shown"),
    [({"PYTHONIOENCODING": "ascii"}, rb"zo\xeb.csv"), (C_LOCALE, "zoë.csv".encode())],
)
def test_a_file_name_with_an_accent_is_shown(tmp_path, setting, shown):
    (tmp_path / "zoë.csv").write_text("t,x,y,z\n0,0,0,9.8\n0.02,0,0,9.8\n")
    command = [sys.executable, "-m", "coughsure.watch_agent", "triggers", f"{tmp_path}/zoë.csv"]
    assert shown in subprocess.check_output(command, env=os.environ | setting)


def test_a_name_typed_in_an_ascii_locale_is_text():
    typed = "Zoë".encode().decode("ascii", "surrogateescape")
    assert agent.build_parser().parse_args(["pair", "CODE", "--name", typed]).name == "Zoë"


def test_a_name_that_the_system_cannot_take_is_one_line(capsys):
    assert exit_status("coughsure", lambda: len("zoë".encode("ascii"))) == 1
    assert "PYTHONUTF8=1" in capsys.readouterr().err
