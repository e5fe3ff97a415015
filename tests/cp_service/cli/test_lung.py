"""Wheeze and stridor from the command line. Simulated sounds show only that the commands work."""

import json

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

CLASSIFIERS = ["uwaoma-knn", "uwaoma-svm", "uwaoma-forest"]
LABELS = ["cough", "other", "stridor", "throat_clearing", "wheeze"]
# The pitch in Hz, the length in seconds and the level of the breath under it.
WHISTLES = {
    "wheeze": (350, 1.2, 0.02),
    "stridor": (1100, 0.8, 0.1),
    "throat_clearing": (120, 0.3, 0.6),
}


def simulate(label, rng):
    if label not in WHISTLES:
        return synthesise("speech" if label == "other" else label, rng)
    hz, seconds, breath = WHISTLES[label] * rng.uniform(0.85, 1.15, 3)
    time = np.arange(int(seconds * 16_000)) / 16_000
    sound = np.sin(2 * np.pi * hz * time) + rng.normal(0, breath, len(time))
    sound = np.pad(0.2 * sound * np.hanning(len(time)), 3200)
    return (sound + rng.normal(0, 5e-4, len(sound))).astype(np.float32)


def write_site(folder, labels, seed):
    rng, rows = np.random.default_rng(seed), ["path,label,group"]
    for label in labels:
        for patient in range(15):
            (folder / f"{label}-{patient}.wav").write_bytes(encode_wav(simulate(label, rng)))
            rows.append(f"{label}-{patient}.wav,{label},{patient}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder / "manifest.csv"


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    return [write_site(tmp_path_factory.mktemp("site"), LABELS, seed) for seed in (0, 1)]


@pytest.fixture
def run(capsys):
    def succeed(*arguments):
        assert main(list(map(str, arguments))) == 0
        return capsys.readouterr()

    return succeed


@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.slow
def test_five_labels_are_trained_recalibrated_and_predicted(run, sites, tmp_path, classifier):
    first, second = tmp_path / "first", tmp_path / "second"
    system = ["--features", "uwaoma", "--classifier", classifier]
    assert not run("train", "--manifest", sites[0], *system, "--out", first).err
    run("calibrate", "--manifest", sites[1], "--model", first, "--out", second)
    assert load_model(first).model_id != load_model(second).model_id
    files = sorted(write_site(tmp_path, LABELS, 2).parent.glob("*.wav"))
    lines = run("predict", *files, "--model", second, "--json").out.splitlines()
    answers = [json.loads(line) for line in lines]
    assert sorted(answers[0]["p_values"]) == LABELS
    right = [f.name.startswith(a["label"]) for f, a in zip(files, answers, strict=True)]
    assert np.mean(right) > 0.8


@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.slow
def test_five_labels_are_evaluated(run, sites, classifier):
    system = ["--features", "uwaoma", "--classifier", classifier]
    figures = json.loads(
        run("evaluate", "--manifest", sites[0], *system, "--no-cache", "--json").out
    )
    assert figures["accuracy"] > 0.9
    assert list(figures["conformal"][1]["class_coverage"]) == LABELS


def test_labels_are_calibrated_apart_on_request(run, sites):
    command = ["evaluate", "--manifest", sites[0], "--features", "uwaoma", "--no-cache", "--json"]
    together, apart = (
        json.loads(run(*command, *flag).out)["conformal"][1]["mean_set_size"]
        for flag in ([], ["--by-label"])
    )
    # Six clips of a label cannot rule it out at 90%, and thirty of all labels can.
    assert together < 2
    assert apart == len(LABELS)


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_labels_from_different_microphones_draw_a_warning(run, tmp_path, command):
    options = ["--out", tmp_path / "model"] if command == "train" else ["--no-cache"]
    for source, label in (("stethoscope", "wheeze"), ("phone", "other")):
        (tmp_path / source).mkdir()
        options += ["--manifest", write_site(tmp_path / source, [label], 0)]
    (warning,) = run(command, "--features", "uwaoma", *options).err.splitlines()
    assert "other (phone) and wheeze (stethoscope) share no source" in warning


@pytest.mark.slow
def test_real_wheezes_are_told_from_normal_breaths_in_new_patients(run, data, require):
    manifest = data / "lung" / "manifest.csv"
    require(manifest.is_file(), "needs the stethoscope recordings in lung/")
    system = ["--features", "uwaoma", "--classifier", "uwaoma-svm", "--by-label"]
    figures = json.loads(
        run("evaluate", "--manifest", manifest, *system, "--no-cache", "--json").out
    )
    assert figures["recall"] > 0.6
    assert min(figures["conformal"][1]["class_coverage"].values()) > 0.8
