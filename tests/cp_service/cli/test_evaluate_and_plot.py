import json

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

LABELS = {"cough": "cough", "tone": r"$\beep$", "knock": "_knock"}
STORED = ("validity", "set-size", "p-values", "accuracy", "f1", "confusion")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Thirty synthetic clips, listed both as ESC-50 is and in a manifest."""
    root, rng = tmp_path_factory.mktemp("clips"), np.random.default_rng(0)
    (root / "audio").mkdir()
    (root / "meta").mkdir()
    esc50, manifest = ["filename,fold,category,src_file"], ["path,label,group"]
    for index, sound in enumerate(list(LABELS) * 10):
        (root / "audio" / f"{index}.wav").write_bytes(encode_wav(synthesise(sound, rng)))
        esc50.append(f"{index}.wav,{index % 5 + 1},{sound},{index}")
        manifest.append(f"audio/{index}.wav,{LABELS[sound]},wearer-{index // 3}")
    (root / "meta" / "esc50.csv").write_text("\n".join(esc50))
    (root / "manifest.csv").write_text("\n".join(manifest))
    return root


@pytest.fixture
def run(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.chdir(folder)

    def run(command, *paths, status=0):
        assert main([*command.split(), *map(str, paths)]) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "classifier",
    ["dtw-svm", "paper-dtw-svm", pytest.param("tslearn-gak-svm", marks=pytest.mark.slow)],
)
def test_evaluate_prints_one_object(run, classifier):
    figures = json.loads(run(f"evaluate --data . --classifier {classifier} --json").out)
    assert figures["accuracy"] > 0.8
    assert list(figures["fold_accuracy"]) == list("12345")
    assert [level["confidence"] for level in figures["conformal"]] == [0.95, 0.9, 0.2]
    # Twelve calibration clips can rule nothing out at 95%.
    assert figures["conformal"][0]["mean_set_size"] == 3
    assert figures["conformal"][2]["emptiness"] > 0.5


@pytest.mark.slow
def test_tslearns_neighbours_take_the_papers_features_and_beat_chance(run):
    figures = json.loads(run("evaluate --data . --classifier tslearn-dtw-knn --json").out)
    assert figures["features"] == "paper"
    assert figures["accuracy"] > 2 / len(LABELS)


def test_the_cache_is_optional_and_changes_nothing(run, tmp_path):
    command = "evaluate --manifest manifest.csv --classifier paper-1nn"
    uncached = run(f"{command} --no-cache").out
    assert not list(tmp_path.iterdir())
    assert run(command).out == run(command).out == uncached
    assert len(list((tmp_path / "coughsure" / "features").iterdir())) == 30
    assert all(label in uncached for label in LABELS.values())


@pytest.mark.parametrize("figure", STORED)
def test_a_figure_needs_only_the_shipped_model(run, tmp_path, figure):
    run(f"plot {figure} --out", tmp_path / "new" / "figure.svg")
    assert "dtw-knn" in (tmp_path / "new" / "figure.svg").read_text()


def test_saved_results_are_drawn_with_labels_as_they_were_written(run, tmp_path):
    run("evaluate --manifest manifest.csv --classifier paper-1nn --save", tmp_path / "saved")
    run("plot validity --results", tmp_path / "saved", "--out", tmp_path / "figure.svg")
    assert all(label in (tmp_path / "figure.svg").read_text() for label in LABELS.values())


@pytest.mark.parametrize(
    ("figure", "name", "start"),
    [
        ("clip --audio audio/0.wav", "clip.PNG", b"\x89PNG"),
        pytest.param(
            "alignment --audio audio/0.wav --against audio/3.wav",
            "alignment.png",
            b"\x89PNG",
            marks=pytest.mark.slow,
        ),
        ("tsne --data . --features paper-librosa", "tsne.pdf", b"%PDF"),
        ("accuracy --data . --classifier paper-1nn paper-10nn", "accuracy.svg", b"<?xml"),
    ],
)
def test_figures_from_recordings_come_in_the_format_named(run, tmp_path, figure, name, start):
    run(f"plot {figure} --out", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("evaluate --data . --classifier svm", "paper-dtw-svm"),
        ("evaluate --data . --features mfcc", "no feature set"),
        ("evaluate --data audio", "esc50.csv"),
        ("plot validity --out figure.txt", ".png"),
        ("plot tsne --out figure.png", "--data"),
        ("plot clip --out figure.png", "--audio"),
        ("plot clip --audio manifest.csv --out figure.png", "manifest.csv"),
        ("plot alignment --audio audio/0.wav --out figure.png", "--against"),
        ("plot clip --audio audio/0.wav --against audio/1.wav --out figure.png", "--against"),
        ("plot alignment --audio audio/0.wav --against manifest.csv --out a.png", "manifest.csv"),
        ("evaluate --data . --classifier tslearn-gak-svm --features summary", "sequence"),
        ("plot f1 --results manifest.csv --out figure.png", "evaluate --save"),
        ("plot f1 --results a b --out figure.png", "several"),
        ("plot f1 --data . --model site.npz --out figure.png", "--model"),
    ],
)
def test_a_mistake_gets_one_line(run, command, cause):
    (line,) = run(command, status=1).err.splitlines()
    assert cause in line
