import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.evaluation.count_plot import draw_counts
from coughsure.cp_service.evaluation.count_scores import score_onsets
from coughsure.cp_service.model import scanning
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE

HEARD = {1.0: "cough", 2.0: "cough", 4.0: "sneeze", 6.0: None, 9.0: "cough"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


@pytest.fixture
def detections(monkeypatch):
    """Every recording gets the events of `HEARD`, whatever the model. Lists their lengths."""
    lengths = []

    def detect(model, blocks, batch):
        lengths.append(sum(map(len, blocks)))
        for start_s, label in HEARD.items():
            prediction = Prediction({}, "", counted_as=label)
            yield SimpleNamespace(start_s=start_s, end_s=start_s + 0.3, prediction=prediction)

    monkeypatch.setattr(scanning, "detect", detect)
    return lengths


def record(name, track, samples=None):
    quiet = np.random.default_rng(0).normal(0, 1e-3, 12 * SAMPLE_RATE)
    quiet[np.arange(len(quiet)) % SAMPLE_RATE < 800] *= 100  # So that the events are audible.
    Path(f"in/{name}.wav").write_bytes(encode_wav(quiet if samples is None else samples))
    if track is not None:
        Path(f"in/{name}.txt").write_text(track)


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.usefixtures("detections")
def test_each_file_is_scored_and_then_all(capsys):
    record("a", "1.1\t1.4\t\n2.4\t2.8\tCoughing\n4\t4\tcough\n9\t9.3\tlaugh\n")
    record("b", "")
    assert main(["score", "in", "--json"]) == 0
    out, err = capsys.readouterr()
    first, second, total = lines(out)
    assert first == {"file": "in/a.wav", "true": 3, "counted": 3, "matched": 1} | {
        **dict.fromkeys(("sensitivity", "precision", "f1"), 1 / 3),
        "false_per_hour": 600,
        "monitored_s": 12,
    }
    assert (second["sensitivity"], second["precision"], second["false_per_hour"]) == (None, 0, 900)
    assert (total["f1"], total["false_per_hour"], total["exact_share"]) == (2 / 9, 750, 0.5)
    assert err == "coughsure: labels not taken for coughs: 'laugh' (1)\n"

    assert main(["score", "in", "--tolerance", "0.5", "--plot", "new/counts.png"]) == 0
    table = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert table[2:4] == [
        "0 3 0 - 0.0% 0.000 900.0 in/b.wav",
        "3 6 2 66.7% 33.3% 0.444 600.0 total",
    ]
    assert Path("new/counts.png").read_bytes().startswith(b"\x89PNG")


def test_the_coughs_are_those_that_detect_counts(capsys):
    rng = np.random.default_rng(0)
    parts = [(rng.normal(0, 1e-3, SAMPLE_RATE), synthesise(k, rng)) for k in ["cough", "knock"] * 3]
    record("a", None, np.concatenate([part for pair in parts for part in pair]))
    assert main(["detect", "in/a.wav", "--json"]) == 0
    events = lines(capsys.readouterr().out)
    Path("in/a.txt").write_text("".join(f"{e['start_s']}\t{e['end_s']}\t\n" for e in events))
    assert main(["score", "in/a.wav", "--json"]) == 0
    total = lines(capsys.readouterr().out)[-1]
    assert total["true"] == len(events) > 0
    assert total["matched"] == total["counted"] == sum(e["counted_as"] == "cough" for e in events)
    assert total["model_id"] == events[0]["model_id"]


@pytest.mark.parametrize(
    ("track", "arguments", "cause"),
    [
        (None, ["in"], "no label track beside in/z.wav"),
        ("1\t2\nsoon\n", ["in"], "in/z.txt: line 2"),
        ("", ["in", "gone.wav"], "gone.wav: no such file"),
        ("", ["in/z.txt"], "name the recordings"),
        ("", ["in", "empty"], "empty: the folder holds no recordings"),
        ("", ["in", "--plot", "counts.doc"], "must end in .png"),
    ],
)
def test_a_mistake_is_refused_before_any_recording_is_read(
    detections, capsys, track, arguments, cause
):
    record("a", "")
    record("z", track)
    Path("empty").mkdir()
    assert main(["score", *arguments]) == 1
    out, err = capsys.readouterr()
    assert (out, detections, err.count("\n")) == ("", [], 1)
    assert cause in err


@pytest.mark.usefixtures("detections")
def test_a_bad_recording_does_not_stop_the_others(capsys):
    record("a", "")
    Path("in/a.wav").write_text("not audio")
    record("b", "1000\t1300\tcough\n")
    record("c", "1\t1.3\n")
    assert main(["score", "in", "--json"]) == 1
    out, err = capsys.readouterr()
    broken, too_short, good, total = lines(out)
    assert err.splitlines() == [
        f"coughsure: {o['file']}: {o['error']}" for o in (broken, too_short)
    ]
    assert "ends at 12.0 s" in too_short["error"]
    assert (total["files"], total["failed"], total["f1"]) == (1, 2, good["f1"])


@pytest.mark.parametrize("tolerance", ["0", "-1", "nan", "soon"])
def test_a_bad_tolerance_is_refused(capsys, tolerance):
    with pytest.raises(SystemExit):
        main(["score", "in", "--tolerance", tolerance])
    assert "a number of seconds" in capsys.readouterr().err


def test_the_plot_has_true_across_and_counted_up():
    scores = [score_onsets([1], [1, 2, 3], 10)] * 2 + [score_onsets([], [], 10)]
    (axes,) = draw_counts(scores).axes
    assert axes.collections[0].get_offsets().tolist() == [[1, 3], [0, 0]]
    assert [(text.get_position(), text.get_text()) for text in axes.texts] == [((1, 3), "2")]
