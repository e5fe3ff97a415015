import json

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.learning.training import split_clips
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.synthetic import SOUNDS, write_manifest


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_manifest(tmp_path_factory.mktemp("site"), np.random.default_rng(0), count=20)


def only(manifest, name, keep):
    header, *rows = manifest.read_text().splitlines()
    path = manifest.with_name(name)
    path.write_text("\n".join([header, *filter(keep, rows)]))
    return path


def run(*arguments):
    return main(list(map(str, arguments)))


def test_a_manifest_trains_its_own_labels(manifest, tmp_path, capsys):
    assert run("train", "--manifest", manifest, "--out", tmp_path / "m", "--augment", 1) == 0
    assert "up to 80.0% confidence" in capsys.readouterr().out
    run("predict", manifest.with_name("knock-0.wav"), "--model", tmp_path / "m", "--json")
    answer = json.loads(capsys.readouterr().out)
    assert set(answer["p_values"]) == set(SOUNDS)
    assert answer["label"] == "knock"
    assert "supports at most 80.0%" in answer["warnings"][0]
    assert set(load_model(tmp_path / "m").events.labels) == set(SOUNDS)


def test_kinds_outside_the_chosen_labels_are_other(manifest, tmp_path):
    run("train", "--manifest", manifest, "--labels", "Knock", "--out", tmp_path / "m")
    assert load_model(tmp_path / "m").labels == ("knock", "other")
    assert load_model(tmp_path / "m").events is None


def test_calibration_only_clips_never_train(manifest):
    clips = load_manifest(manifest)
    split = split_clips(clips[:50], clips[50:])
    assert {clip.path for clip in split.training} <= {clip.path for clip in clips[:50]}
    parts = [clip.path for part in vars(split).values() for clip in part]
    assert sorted(parts) == sorted(clip.path for clip in clips)


def test_too_few_clips_or_an_absent_label_is_named(manifest, tmp_path, capsys):
    few = only(manifest, "few.csv", lambda row: row.startswith(("cough-0.", "tone-0.")))
    assert run("train", "--manifest", few, "--out", tmp_path / "m") == 1
    assert "five groups" in capsys.readouterr().err
    assert run("train", "--manifest", manifest, "--labels", "bark", "--out", tmp_path / "m") == 1
    assert "labelled bark" in capsys.readouterr().err
    assert not (tmp_path / "m").exists()


@pytest.mark.parametrize(
    ("setting", "cause"), [("C=0", "'C' parameter"), ("depth=3", "no setting")]
)
def test_a_bad_setting_is_named(manifest, tmp_path, capsys, setting, cause):
    assert run("train", "--manifest", manifest, "--set", setting, "--out", tmp_path / "m") == 1
    assert cause in capsys.readouterr().err


def test_calibrate_keeps_the_classifier_and_restores_the_promise(manifest, tmp_path):
    assert run("calibrate", "--manifest", manifest, "--out", tmp_path / "m") == 0
    shipped, site = load_model(), load_model(tmp_path / "m")
    for name, array in shipped.classifier.to_arrays().items():
        assert np.array_equal(array, site.classifier.to_arrays()[name])
    assert site.model_id != shipped.model_id
    assert site.events.model_id != shipped.events.model_id
    assert site.calibration.p_floors == {"cough": 1 / 21, "sneeze": 1 / 21, "other": 1 / 61}
    held_out = site.held_out["default"]
    assert np.mean(held_out.p_values[held_out.is_true] > 0.2) == pytest.approx(0.8, abs=0.1)


def test_a_label_that_the_site_lacks_keeps_its_calibration(manifest, tmp_path, capsys):
    no_sneezes = only(manifest, "no-sneezes.csv", lambda row: "sneeze" not in row)
    assert run("calibrate", "--manifest", no_sneezes, "--out", tmp_path / "m") == 0
    assert "sneeze keeps its old calibration" in capsys.readouterr().err
    floors = load_model(tmp_path / "m").calibration.p_floors
    assert floors["sneeze"] == load_model().calibration.p_floors["sneeze"]


def test_a_bad_clip_is_named(tmp_path, capsys):
    (tmp_path / "notes.wav").write_text("not a recording")
    (tmp_path / "manifest.csv").write_text("path,label\nnotes.wav,cough\n")
    assert run("calibrate", "--manifest", tmp_path / "manifest.csv", "--out", tmp_path / "m") == 1
    assert "notes.wav: not audio" in capsys.readouterr().err
