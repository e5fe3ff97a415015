import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.counting.estimates import Share
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES
from coughsure.cp_service.model.detection import detect
from coughsure.cp_service.model.enrolment import Enrolment, save_enrolment
from coughsure.cp_service.model.model_file import former_model, load_model, save_model
from coughsure.datasets.loading.label_tracks import read_labels
from coughsure.features.decoding.audio import load_audio, stream_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE

STARTS_S = [1, 2, 9]
ROOM = "=room.wav"  # a name that a spreadsheet would run


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 1e-3, 12 * SAMPLE_RATE)
    for start_s in STARTS_S:
        samples[start_s * SAMPLE_RATE :][:4800] += rng.normal(0, 0.2, 4800) * np.linspace(
            1, 0, 4800
        )
    Path(ROOM).write_bytes(encode_wav(samples))


def lines(capsys):
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_every_form_holds_every_event(capsys):
    assert main(["detect", ROOM, "--json", "--csv", "out.csv", "--audacity", "out.txt"]) == 0
    events = lines(capsys)
    assert [event["start_s"] for event in events] == pytest.approx(STARTS_S, abs=0.06)
    assert events[0].keys() >= {"file", "end_s", "p_values", "prediction_set", "label", "model_id"}
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [float(row["p_cough"]) for row in rows] == [e["p_values"]["cough"] for e in events]
    assert {row["file"] for row in rows} == {f"'{ROOM}"}
    track = [line.split("\t") for line in Path("out.txt").read_text().splitlines()]
    assert [float(end) for _, end, _ in track] == [event["end_s"] for event in events]
    assert Path("out.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("gap", "bouts"), [("2", 1), ("0.1", 0)])
def test_the_text_keeps_the_clear_and_possible_counts_and_bouts(capsys, gap, bouts):
    # No label can be ruled out at this confidence, so every event is a possible cough.
    assert main(["detect", ROOM, "--confidence", "0.999999", "--bout-gap", gap]) == 0
    text = capsys.readouterr().out
    assert "0:00:08.99" in text or "0:00:09.0" in text
    assert "cough: 0 to 3" in text
    assert f"0 among clear coughs, {bouts} among possible ones" in text
    assert "cannot be ruled out" in text


def test_a_bad_file_does_not_stop_the_others_and_silence_has_no_events(capsys):
    Path("bad.wav").write_text("not audio")
    Path("silent.wav").write_bytes(encode_wav(np.zeros(9 * SAMPLE_RATE)))
    assert main(["detect", "silent.wav", "--json"]) == 0
    assert main(["detect", "bad.wav", "silent.wav", ROOM, "--json"]) == 1
    bad, *events = lines(capsys)
    assert bad.keys() == {"file", "error"}
    assert [event["file"] for event in events] == [ROOM] * 3


def test_an_enrolment_adds_its_p_values(capsys):
    model = load_model()
    records = np.concatenate([found.record for found in detect(model, stream_audio(ROOM))])
    enrolment = Enrolment(model.features, records["sequence"].reshape(len(records), -1))
    save_enrolment(enrolment, "wearer.json")
    assert main(["detect", ROOM, "--json", "--wearer", "wearer.json", "--csv", "out.csv"]) == 0
    assert [event["wearer_p"] for event in lines(capsys)] == list(enrolment.p_values(records))
    assert "wearer_p" in Path("out.csv").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--csv", f"./{ROOM}"], "overwritten"),
        (["--csv", "out", "--audacity", "out"], "overwritten"),
        (["other.wav", "--audacity", "out"], "one recording"),
        (["other.wav", "--counted-track", "out"], "give --counted-track one FILE"),
        ([".", "--counted-track", "out"], "one recording"),
        (["--summary-csv", ROOM], "overwritten"),
        (["--summary-csv", "out", "--summary-json", "out"], "overwritten"),
        (["--summary-json", "missing/out"], "missing/out"),
        (["--wearer", "missing.json"], "missing.json"),
    ],
)
def test_bad_options_fail_in_one_line_and_write_nothing(capsys, tmp_path, options, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["detect", ROOM, *options]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_model_for_whole_clips_is_refused(capsys):
    save_model(replace(former_model(), events=None), Path("clips.npz"))
    assert main(["detect", ROOM, "--model", "clips.npz"]) == 1
    assert "whole clips only" in capsys.readouterr().err


def test_counted_events_add_up_to_an_estimate(capsys):
    model = load_model()
    rates = replace(FIXED_RATES, coughs_counted=Share(0.5, 0.01))
    rules = {"default": CountRule({"cough": -1e9}, {}, rates)}
    save_model(replace(model, count_rules=rules), "all.npz")
    assert main(["detect", ROOM, "--model", "all.npz", "--json", "--csv", "out.csv"]) == 0
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [event["counted_as"] for event in (*lines(capsys), *rows)] == ["cough"] * 6
    assert main(["detect", ROOM, "--model", "all.npz"]) == 0
    text = capsys.readouterr().out
    assert "estimated coughs: 6 (3 to " in text
    assert "estimated sneezes: 0 (0 to " in text


@pytest.fixture
def counts_all():
    rules = {"default": CountRule({"cough": -1e9}, {}, FIXED_RATES)}
    save_model(replace(load_model(), count_rules=rules), "all.npz")
    return ["--model", "all.npz"]


@pytest.mark.parametrize(("gap", "bouts"), [("2", "1 bout"), ("0.1", "0 bouts")])
def test_the_text_leads_with_one_count_and_points_to_a_picture(capsys, counts_all, gap, bouts):
    assert main(["detect", ROOM, *counts_all, "--bout-gap", gap, "--summary-json", "out.json"]) == 0
    answer, sneezes, quality, *events, last = capsys.readouterr().out.splitlines()
    (summary,) = json.loads(Path("out.json").read_text())
    count = "{estimate} coughs ({low} to {high} at 90% confidence)".format(**summary["coughs"])
    assert (answer, sneezes) == (f"{ROOM}: {count}, {bouts}", "  sneezes: none found")
    assert "12 s of 12 s was monitored" in quality
    assert ["[counted as cough]" in line for line in events[:4]] == [True, True, True, False]
    assert f"coughsure report {ROOM} --out" in last


def test_a_folder_gets_a_summary_for_each_recording(capsys, counts_all):
    for folder in ("nights/later", "empty"):
        Path(folder).mkdir(parents=True)
    Path("nights/bad.wav").write_text("not audio")
    Path("nights/notes.txt").write_text("no recording")
    Path("nights/later/cut.WAV").write_bytes(Path(ROOM).read_bytes()[: -2 * SAMPLE_RATE])
    saved = ["--summary-csv", "out.csv", "--summary-json", "out.json"]
    assert main(["detect", "empty/", "nights", ROOM, "--json", *counts_all, *saved]) == 1
    printed = lines(capsys)
    assert ["start_s" in line for line in printed] == [False] * 2 + [True] * 6
    assert "band" not in printed[-1]
    empty, bad, cut, whole = json.loads(Path("out.json").read_text())
    assert empty == {"file": "empty/", "error": "the folder holds no recordings"}
    assert bad == printed[1]
    assert (cut["file"], cut["monitored_s"]) == ("nights/later/cut.WAV", 11)
    assert "cut short" in cut["warnings"][0]
    assert (whole["coughs"]["counted"], whole["bouts"], whole["sneezes_counted"]) == (3, 1, 0)
    assert whole["cough_rate"]["estimate"] == 300 * whole["coughs"]["estimate"]

    _, failed, _, row = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (failed["coughs"], failed["error"], row["file"]) == ("", bad["error"], f"'{ROOM}")
    columns = ("coughs", "coughs_low", "coughs_high", "coughs_counted")
    assert [int(row[name]) for name in columns] == list(whole["coughs"].values())
    assert {Path(name).stat().st_mode & 0o777 for name in saved[1::2]} == {0o600}


def test_no_recording_in_a_folder_is_overwritten(capsys):
    assert main(["detect", ".", "--summary-csv", ROOM]) == 1
    assert "overwritten" in capsys.readouterr().err


def test_score_reads_the_counted_track(capsys, data):
    coughs = load_audio(data / "mishaps" / "intact.m4a")
    Path("night.wav").write_bytes(encode_wav(np.concatenate([coughs, load_audio(ROOM)])))
    assert main(["detect", "night.wav", "--json", "--counted-track", "night.txt"]) == 0
    events = lines(capsys)
    counted = [(e["start_s"], e["end_s"], e["counted_as"]) for e in events if e["counted_as"]]
    assert read_labels(Path("night.txt")) == counted
    assert 6 <= len(counted) < len(events)
    assert main(["score", "night.wav", "--json"]) == 0
    total = lines(capsys)[-1]
    assert total["sensitivity"] == total["precision"] == 1


def test_a_cut_file_gets_its_totals_and_a_warning(capsys):
    Path(ROOM).write_bytes(Path(ROOM).read_bytes()[: -2 * SAMPLE_RATE])
    assert main(["detect", ROOM]) == 0
    out, err = capsys.readouterr()
    assert "sound events: 3" in out
    assert "cut short, at 0:00:11.00" in err


@pytest.mark.parametrize(
    ("name", "late_s", "warning"),
    [
        ("intact.m4a", 0, None),
        ("microphone-on-second-track.mp4", 0, None),
        ("dropout-4s.mp4", 0, "0:00:06.0"),
        ("one-bad-sector-at-8s.m4a", 0, "0:00:08.1"),
        ("two-mp3-joined-with-cat.mp3", 0, "0:00:10.0"),
        ("last-1000-bytes-missing.wav", 0, "0:00:29.8"),
        ("sound-starts-3s-after-picture.mkv", 3, "0:00:02.9"),
    ],
)
def test_real_mishaps_keep_their_six_coughs(capsys, data, name, late_s, warning):
    assert main(["detect", str(data / "mishaps" / name), "--json"]) == 0
    out, err = capsys.readouterr()
    events = [json.loads(line) for line in out.splitlines()]
    assert [event["counted_as"] for event in events] == ["cough"] * 6
    starts_s = [event["start_s"] - late_s for event in events[::2]]
    assert starts_s == pytest.approx([2.6, 12.6, 24.6], abs=0.15)
    assert warning in err if warning else not err


def test_batches_change_only_the_rounding():
    single, paired = (list(detect(load_model(), stream_audio(ROOM), batch=n)) for n in (1, 2))
    assert len(single) == len(STARTS_S)
    for one, other in zip(single, paired, strict=True):
        assert one.record.tobytes() == other.record.tobytes()
        assert one.prediction.p_values == pytest.approx(other.prediction.p_values, abs=0.01)
