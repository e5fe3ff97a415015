import re
import socket
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

from coughsure.cp_service.demo.programs import serving
from coughsure.cp_service.demo.recordings import acquaintance, find_recordings
from coughsure.cp_service.demo.scene import Event, cast_events, find_esc50
from coughsure.cp_service.demo.table import compare
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation.synthetic import write_manifest
from coughsure.features.support.errors import CoughsureError

COUGHSURE = Path(sys.executable).with_name("coughsure")


def assert_stopped(url):
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(url).port))


def run_demo(data, out):
    """Run the demo, check what holds for any sounds, and return its text on one line."""
    done = subprocess.run(
        [COUGHSURE, "demo", "--data", data, "--out", out],
        capture_output=True,
        text=True,
        cwd=out.parent,
    )
    assert (done.returncode, done.stderr) == (0, "")
    rows = re.findall(r"^ +\d:\d\d .*", done.stdout, re.MULTILINE)
    assert [row.count("{") for row in rows if " raised " in row] == [2] * 12
    assert [row.count("not recorded") for row in rows if " still " in row] == [2]
    assert (out / "validity.png").read_bytes().startswith(b"\x89PNG")
    assert_stopped(re.search(r"http://[\d.:]+", done.stdout)[0])
    assert int(re.search(r"At 95%, (\d+) of 12", done.stdout)[1]) >= 9
    return " ".join(done.stdout.split())


@pytest.mark.slow
def test_with_no_data_it_synthesises_and_says_so(tmp_path):
    text = run_demo(tmp_path / "absent", tmp_path / "out")
    assert "synthesised sounds" in text
    assert "promise does not cover" in text


@pytest.mark.slow
def test_with_esc50_it_uses_real_recordings(data, tmp_path):
    text = run_demo(data, tmp_path / "out")
    assert "real recordings" in text
    assert "Serving the shipped model" in text
    assert "neither trained nor calibrated" in text
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["validity.png"]


def test_recordings_are_found_where_they_were_downloaded_or_listed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert find_recordings(None) == find_recordings(Path("absent")) == []
    for folder in ("meta", "audio"):
        Path("data/esc50", folder).mkdir(parents=True)
    Path("data/esc50/meta/esc50.csv").write_text("filename,fold,category,src_file\na.wav,5,dog,7")
    write_manifest(Path("data/ward"), np.random.default_rng(0), count=1)
    listed = find_recordings(Path("data"))  # beside an ESC-50 that lacks its audio
    assert len(cast_events(listed, np.random.default_rng(0))) == len(listed) == 5
    Path("data/esc50/audio/a.wav").touch()
    assert [clip.label for clip in find_recordings(Path("absent"))] == ["dog"]


@pytest.mark.parametrize(
    ("source", "fold", "words"),
    [
        ("esc50", 5, "neither trained nor calibrated"),
        ("esc50", None, "trained on esc50, so it may have met"),
        ("ward", None, "calibrated on ward, so it may have met"),
        ("home", None, "never met"),
    ],
)
def test_it_says_whether_the_model_may_have_met_the_clips(source, fold, words):
    provenance = {"training": {"esc50": 3}, "calibration": {"ward": 1}, "held_out": {"esc50": 1}}
    assert words in acquaintance([Clip(Path(), "cough", "1", source, fold)], provenance)


@pytest.mark.slow
def test_the_service_stops_when_a_step_fails(tmp_path):
    with pytest.raises(ZeroDivisionError), serving(tmp_path / "service") as url:
        raise ZeroDivisionError
    assert_stopped(url)


@pytest.mark.slow
def test_a_service_that_cannot_start_says_why(tmp_path):
    (tmp_path / "a-file").touch()
    failure = pytest.raises(CoughsureError, match=r"did not start: .*a-file")
    with failure, serving(tmp_path / "a-file"):
        pass


def test_esc50_is_found_from_its_own_folder_or_the_one_above(tmp_path):
    assert find_esc50(tmp_path) is None
    (tmp_path / "esc50/meta").mkdir(parents=True)
    assert find_esc50(tmp_path) == find_esc50(tmp_path / "esc50") == tmp_path / "esc50"


def test_answers_are_matched_by_time_and_misses_are_shown():
    events = [Event("cough", "cough", None, True), Event("other", "dog", None, True)]
    answers = [
        {"recorded_at": "2025-03-01T01:00:12+01:00", "prediction_set": ["cough"]},
        {"recorded_at": "2025-03-01T00:00:02Z", "prediction_set": ["cough", "sneeze"]},
    ]
    answers[0]["warnings"], answers[1]["warnings"] = ["few clips", "odd sound"], ["few clips"]
    lines = compare(events, {0.9: answers}, datetime(2025, 3, 1, tzinfo=UTC)).splitlines()
    assert lines[2].endswith("{cough, sneeze}")
    assert lines[3].endswith("{cough} missed")
    assert lines[-2:] == [
        "At 90%, 1 of 2 sets held the truth, and 1 named a single label.",
        "  Note: few clips.",
    ]
