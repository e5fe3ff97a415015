import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.nights.night_audio import with_audio
from coughsure.cp_service.reports.nights.night_files import NightFile, place
from coughsure.cp_service.reports.nights.recorded_night import read_night
from coughsure.features.decoding.audio import load_audio

START = datetime(2026, 3, 1, 23, tzinfo=UTC)


@pytest.mark.parametrize(
    ("said_s", "expected", "warnings"),
    [
        ({"n10": None, "n2": None, "n": None}, {"n": 0, "n2": 100, "n10": 200}, 0),
        ({"a": 500, "b": 0, "c": 101}, {"b": 0, "c": 100, "a": 500}, 0),
        ({"b": 0, "a": 5}, {"a": 0, "b": 100}, 1),
        ({"a": None, "b": 100, "c": 900}, {"a": 0, "b": 100, "c": 900}, 1),
    ],
    ids=["by name", "by their own starts", "overlapping", "some undated"],
)
def test_files_are_placed_in_order_of_time(said_s, expected, warnings):
    starts = {
        name: None if s is None else START + timedelta(seconds=s) for name, s in said_s.items()
    }
    placed = place([NightFile(Path(f"{name}.m4a"), at, 100) for name, at in starts.items()])
    assert [(path.stem, at_s) for path, at_s in placed.starts_s.items()] == list(expected.items())
    assert len(placed.warnings) == warnings


@pytest.mark.parametrize("flags", [[], ["--no-audio"]])
def test_a_private_page_and_one_object(data, tmp_path, capsys, flags):
    page = tmp_path / "night.html"
    files = [str(data / "mishaps" / name) for name in ("intact.m4a", "dropout-4s.mp4")]
    assert main(["report", *files, "--out", str(page), "--json", *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert set(answer) == {"coughs", "bouts", "monitored_s", "warnings", "quality"}
    assert 0 < answer["coughs"]["low"] <= answer["coughs"]["estimate"] <= answer["coughs"]["high"]
    assert "a gap in the recording" in answer["warnings"][0]
    assert page.stat().st_mode & 0o777 == 0o600
    assert ('id="sound-' in page.read_text()) == (not flags)


def test_a_small_budget_keeps_some_sounds_and_says_so(data):
    model = load_model(None)
    whole = read_night([data / "mishaps/intact.m4a"], model)
    night, audio = with_audio(whole, model.event_part().count_rates, 12_000)
    assert 0 < sum(map(len, audio.values())) <= 12_000
    assert {sound.id for sound in night.sounds if sound.audible} == set(audio)
    assert all(abs(load_audio(mp3)).max() > 0.3 for mp3 in audio.values())
    assert "can be played" in night.warnings[-1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.wav --out n.html", "missing.wav: no such file"),
        ("text.m4a --out n.html", "text.m4a: "),
        ("text.m4a ./text.m4a --out n.html", "named twice"),
        ("other.m4a --out text.m4a", "not an .html page"),
        ("text.m4a --out nowhere/n.html", "folder is missing"),
    ],
)
def test_bad_input_gets_one_line_and_no_page(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    Path("text.m4a").write_text("not sound")
    assert main(["report", *arguments.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.read_text() for path in tmp_path.iterdir()] == ["not sound"]


def test_reading_a_night_imports_no_service():
    code = (
        "import sys, coughsure.cp_service.reports.nights.recorded_night;"
        "print({'flask', 'sqlalchemy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
