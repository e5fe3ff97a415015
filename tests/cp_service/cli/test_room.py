import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from joblib import parallel_config

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model, save_model
from coughsure.cp_service.room import simulation
from coughsure.datasets.simulation.synthetic import write_manifest

PLAYED = [(1, (1.2, 3.1)), (4, (4.3, 0.8)), (7, (1.2, 3.1))]


@pytest.fixture
def command(room, burst, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = room.save(room.hear(9, *[(*sound, burst) for sound in PLAYED]))
    return ["room", "room.toml", *files]


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_every_form_holds_every_event(command, capsys):
    assert main([*command, "--json", "--csv", "out.csv", "--plan", "plan.svg"]) == 0
    events = lines(capsys.readouterr().out)
    found = [(event["start_s"], event["x_m"], event["y_m"]) for event in events]
    np.testing.assert_allclose(found, [(start, *place) for start, place in PLAYED], atol=0.11)
    assert {event["model_id"] for event in events} == {load_model().events.using("room").model_id}
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [float(row["x_m"]) for row in rows] == [event["x_m"] for event in events]
    assert all(name in Path("plan.svg").read_text() for name in ("south", "90% confidence"))
    assert main([*command, "--confidence", "0.999"]) == 0
    assert capsys.readouterr().out.count("(at 1.2, 3.1 m)") == 2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.write_text("notes " * 50), "not audio"),
        (lambda path: soundfile.write(path, np.ones(16_000), 16_000), "not stereo"),
        (lambda path: soundfile.write(path, np.zeros((144_000, 2)), 16_000), "silent"),
    ],
)
def test_a_dead_node_is_named_and_stops_nothing(command, capsys, spoil, cause):
    spoil(Path("west.wav"))
    assert main([*command, "--json"]) == 0
    out, error = capsys.readouterr()
    assert len(lines(out)) == len(PLAYED)
    (warning,) = error.splitlines()
    assert "without node west" in warning
    assert cause in warning


def test_another_rate_and_format_give_the_same_places(command, capsys):
    samples, _ = soundfile.read("west.wav")
    soundfile.write("west.flac", np.repeat(samples, 3, axis=0), 48_000, "PCM_24")
    assert main([*command[:2], "west.flac", "south.wav", "east.wav", "--json"]) == 0
    places = [(event["x_m"], event["y_m"]) for event in lines(capsys.readouterr().out)]
    np.testing.assert_allclose(places, [place for _, place in PLAYED], atol=0.11)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--plan", "plan.txt"], "must end in .png"),
        (["--csv", "west.wav"], "would be overwritten"),
        (["--spool", "spool"], "both --spool and --start"),
        (["--calibrate", "labels.txt"], "go together"),
        (["--calibrate", "room.toml", "--out", "m.npz"], "expected a start and an end"),
    ],
)
def test_bad_options_are_refused(command, capsys, options, cause):
    assert main([*command, *options]) == 1
    assert cause in capsys.readouterr().err


def test_a_room_with_no_live_node_is_an_error(command, capsys):
    Path("west.wav").write_bytes(b"")
    assert main([*command[:2], "west.wav"]) == 1
    assert "no node has a stereo recording" in capsys.readouterr().err


def test_a_label_track_calibrates_a_model_for_its_room(command, capsys):
    shipped = load_model()
    plain = replace(
        shipped.events,
        calibrations={"default": shipped.events.calibration},
        held_out={"default": shipped.events.held_out["default"]},
    )
    plain = replace(plain, count_rules={"default": plain.count_rule})
    save_model(plain, "plain.npz")
    assert main([*command, "--model", "plain.npz"]) == 1
    assert "not calibrated for rooms" in capsys.readouterr().err

    Path("labels.txt").write_text(
        "start\tend\tlabel\r\n0,9\t1,4\tCough\r\n\\\t100\t4000\r\n3,9\t4,4\tcough\r\n"
    )
    assert (
        main([*command, "--model", "plain.npz", "--calibrate", "labels.txt", "--out", "m.npz"]) == 0
    )
    out, err = capsys.readouterr()
    assert "no sneeze events" in err
    assert "too few cough clips (2 of the 20 needed)" in err
    assert "nothing changed" in out
    own = load_model("m.npz")
    assert (own.model_id, own.events.model_id) == (shipped.model_id, shipped.events.model_id)
    assert own.events.using("room").model_id == shipped.events.model_id


def test_a_damaged_first_label_is_not_taken_for_titles(command, capsys):
    Path("labels.txt").write_text("n/a\t1.4\tcough\n3.9\t4.4\tcough\n")
    assert main([*command, "--calibrate", "labels.txt", "--out", "m.npz"]) == 1
    assert "line 1: expected a start" in capsys.readouterr().err


@pytest.mark.slow
def test_training_calibrates_in_simulated_rooms(command, tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "ROOMS", [((4.0, 3.0), 0.15, 2)])
    manifest = write_manifest(tmp_path / "sounds", np.random.default_rng(0), count=25)
    options = ["--labels", "cough,sneeze", "--features", "summary", "--rooms", "--out", "m.npz"]
    with parallel_config("sequential"):  # other processes would not see the small room
        assert main(["train", "--manifest", str(manifest), *options]) == 0
    strata = load_model("m.npz").events.using("room").calibration.strata
    assert {s.labels for s in strata if "simulated" in s.name} == {
        ("cough",),
        ("sneeze",),
        ("other",),
    }
    assert main([*command, "--model", "m.npz"]) == 0
