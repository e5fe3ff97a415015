import io
import json
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
import soundfile
from matplotlib.figure import Figure

import coughsure
from coughsure.cp_service.cli.main import main
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav

RATE = 16_000
STARTS_S = [2.6, 3.4, 12.6, 13.4, 24.6, 25.4]


@pytest.fixture(scope="module")
def six(data):
    return data / "mishaps/intact.m4a"


@pytest.fixture(scope="module")
def steps():
    """Eight seconds of a quiet room with two bursts, as 16-bit samples."""
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 30, 8 * RATE)
    for start_s in (1, 5):
        samples[start_s * RATE :][:4800] += rng.normal(0, 6000, 4800) * np.linspace(1, 0, 4800)
    return samples.astype(np.int16)


@pytest.fixture
def path(steps, tmp_path):
    (path := tmp_path / "<b>_20260301_231000.wav").write_bytes(encode_wav(steps / 2**15))
    return path


def test_the_import_loads_no_library_and_every_public_name_resolves():
    code = "import sys, coughsure; print({'numpy', 'av', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert all(getattr(coughsure, name).__doc__ for name in dir(coughsure))
    assert not hasattr(coughsure, "detect")


def test_a_model_prints_in_one_line_and_is_the_one_that_answers(path):
    model = coughsure.load_model()
    assert repr(model) == f"<coughsure model {model.model_id}, for cough, sneeze, other>"
    assert coughsure.count(path, model=model).model_id == model.model_id


FORMS = {
    "text": lambda path, steps: [str(path)],
    "a file": lambda path, steps: [io.BytesIO(path.read_bytes())],
    "bytes": lambda path, steps: [path.read_bytes()],
    "floats": lambda path, steps: [steps / 2**15, RATE],
    "16 bits": lambda path, steps: [steps, float(RATE)],
    "32 bits": lambda path, steps: [steps.astype(np.int32) << 16, np.int64(RATE)],
    "a list": lambda path, steps: [steps.tolist(), RATE],
    "channels first": lambda path, steps: [np.stack([steps, steps]), RATE],
    "channels last": lambda path, steps: [np.column_stack([steps, steps]), RATE],
    "soundfile's pair": lambda path, steps: [soundfile.read(path)],
    "SciPy's pair": lambda path, steps: [(RATE, steps)],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_sound_gives_the_files_answers(path, steps, form):
    expected, given = coughsure.count(path), coughsure.count(*FORMS[form](path, steps))
    assert len(expected.events) == 2
    assert (given.events, given.coughs) == (expected.events, expected.coughs)
    assert coughsure.predict(*FORMS[form](path, steps)).p_values == coughsure.predict(path).p_values


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ([np.ones(RATE)], {}, "needs its sample rate"),
        ([np.ones(RATE), 16], {}, "unsupported sample rate"),
        ([np.full(RATE, np.nan), RATE], {}, "not finite"),
        ([np.ones((99, 99)), RATE], {}, "too many channels"),
        ([np.ones(0), RATE], {}, "empty"),
        ([["a.wav", "b.wav"]], {}, "give a path"),
        ([None], {}, "give a path"),
        ([io.StringIO()], {}, "mode 'rb'"),
        (["a.wav", RATE], {}, "its own rate"),
        (["missing.wav"], {}, "no such file\nin missing.wav"),
        (["missing.wav"], {"confidence": 90}, "between 0 and 1"),
        (["missing.wav"], {"bout_gap_s": -1}, "bout gap"),
        (["missing.wav"], {"model": "missing.npz"}, "cannot read the model"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, cause):
    with pytest.raises(coughsure.CoughsureError, match=cause):
        coughsure.count(*arguments, **options)


def test_the_count_is_the_one_that_the_commands_give(six, tmp_path, capsys):
    night = coughsure.count(six, confidence=0.8)
    assert (night.coughs.counted, len(night.bouts)) == (6, 3)
    main(["report", str(six), "--out", str(tmp_path / "a.html"), "--json", "--confidence", "0.8"])
    assert json.loads(capsys.readouterr().out)["coughs"] == night.coughs._asdict()
    main(["detect", str(six), "--confidence", "0.8"])
    assert capsys.readouterr().out.splitlines()[0] == str(night).splitlines()[0]


def test_an_array_at_another_rate_keeps_its_coughs(six):
    assert coughsure.count(np.repeat(load_audio(six), 3), 3 * RATE).coughs.counted == 6


def test_results_turn_into_tables_in_which_the_unknown_is_not_zero(path):
    heard, muted = coughsure.count(path), coughsure.count(np.zeros(RATE), RATE)
    nights = coughsure.table([heard, muted])
    assert nights["monitored_s"].tolist() == [8, 0]
    assert nights["coughs"].isna().tolist() == nights["cough_rate"].isna().tolist() == [False, True]
    assert nights["started_at"][0] == datetime.fromisoformat("2026-03-01T23:10")
    assert coughsure.table([muted])["started_at"].isna().all()
    assert "unknown" in repr(muted)
    assert heard.to_pandas()["p_cough"].tolist() == [e.p_values["cough"] for e in heard.events]
    assert muted.to_pandas()["start_s"].empty
    answer = coughsure.predict(path)
    assert answer.to_pandas()["p_other"].tolist() == [answer.p_values["other"]]


def test_without_pandas_a_table_says_what_to_install(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        coughsure.count(path).to_pandas()


def test_the_timeline_has_each_cough_and_hatches_what_was_not_heard(six):
    night = coughsure.count(np.pad(load_audio(six), (0, 30 * RATE)), RATE)
    axes = night.plot(Figure().subplots())
    *bars, hatched = axes.patches
    assert [bar.get_x() for bar in bars if bar.get_height()] == [int(s) for s in STARTS_S]
    assert (hatched.get_label(), round(hatched.get_x())) == ("not monitored", 30)


def test_a_notebook_shows_the_picture_and_the_name_as_text(path):
    shown = coughsure.count(path)._repr_html_()
    assert "data:image/png" in shown
    assert "&lt;b&gt;_2026" in shown


def test_a_score_takes_times_a_track_or_a_folder(six, tmp_path):
    by_times = coughsure.score(load_audio(six), RATE, labels=[*STARTS_S[1:], 20])
    assert (by_times.sensitivity, by_times.precision) == (5 / 6, 5 / 6)
    assert repr(by_times).startswith("5 of 6 true coughs counted, and 1 false, in 1 recording")
    for name in "ab":
        (tmp_path / f"{name}.m4a").write_bytes(six.read_bytes())
        (tmp_path / f"{name}.txt").write_text("".join(f"{s}\t{s}\n" for s in STARTS_S))
    assert coughsure.score(tmp_path).to_pandas()["f1"].tolist() == [1, 1]
    assert coughsure.score(tmp_path.glob("*.m4a")).total.true == 12
    assert coughsure.score(six, labels=tmp_path / "a.txt").f1 == 1


@pytest.mark.parametrize(
    ("labels", "cause"), [(None, "give labels="), (["soon"], "times in seconds"), ([99], "ends at")]
)
def test_a_score_needs_labels_that_fit(steps, labels, cause):
    with pytest.raises(coughsure.CoughsureError, match=cause):
        coughsure.score(steps, RATE, labels=labels)


FORK_AFTER_COUNTING = """
import gc, multiprocessing, numpy, coughsure
gc.disable()
coughsure.count(numpy.random.default_rng(0).normal(0, 0.01, 44_100), 44_100)
child = multiprocessing.get_context("fork").Process(target=gc.collect)
child.start()
child.join(30)
print(child.exitcode)
child.kill()
"""


def test_a_process_forked_after_a_count_can_collect_its_garbage():
    assert subprocess.check_output([sys.executable, "-c", FORK_AFTER_COUNTING], text=True) == "0\n"
