"""A model that is trained on varied events, and answers for a clip by them."""

from dataclasses import replace

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.calibration.examples import Describer
from coughsure.cp_service.model.calibration.recalibration import recalibrate_parts, score_parts
from coughsure.cp_service.model.detection import detect_in_clip
from coughsure.cp_service.model.learning.varied_events import varied_examples
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.synthetic import synthesise, write_manifest
from coughsure.features.descriptors import describe


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_manifest(tmp_path_factory.mktemp("sounds"), np.random.default_rng(0), count=20)


def train(manifest, *options):
    out = manifest.with_name("model.npz")
    common = "--manifest", manifest, "--labels", "cough,sneeze", "--out", out
    return main(["train", *map(str, common), *options]), out


@pytest.fixture(scope="module")
def model(manifest):
    return load_model(train(manifest, "--by-events", "--varied-events", "100")[1])


def test_a_clip_with_one_event_gets_its_answer(model):
    rng = np.random.default_rng(1)
    clips = [synthesise(kind, rng) for kind in ("cough", "tone", "sneeze") * 8]
    singles = [(c, found) for c in clips if len(found := detect_in_clip(model, c)) == 1]
    assert len(singles) >= 8
    for clip, (event,) in singles:
        assert model.predict(clip).p_values == event.prediction.p_values
        assert model.answer(clip)[0] == model.predict(clip)


def test_a_cough_among_other_sounds_makes_a_clip_a_cough(model):
    rng = np.random.default_rng(2)
    tone, cough = synthesise("tone", rng), synthesise("cough", rng)
    assert model.predict(tone).label == "other"
    assert model.predict(np.concatenate([tone, cough])).label == "cough"


def test_a_clip_with_no_event_is_judged_whole(model):
    hiss = np.random.default_rng(0).normal(0, 0.1, 48_000).astype(np.float32)
    assert model.answer(hiss) == (model.predict_records(describe(hiss))[0], [])


def test_a_clip_calibrates_once_however_many_events_it_has(model, manifest):
    site = recalibrate_parts(model, *score_parts(model, load_manifest(manifest)))
    assert site.events.calibration.p_floors == {"cough": 1 / 21, "sneeze": 1 / 21, "other": 1 / 61}
    assert site.events.count_rule.least_margins == model.events.count_rule.least_margins
    assert replace(model, events=site.events).model_id != model.model_id


def test_a_large_source_does_not_speak_for_its_label(manifest):
    coughs = [clip for clip in load_manifest(manifest) if clip.label == "cough"]
    clips = [replace(c, source="few" if n < 2 else "many") for n, c in enumerate(coughs)]
    examples = varied_examples(clips, Describer("summary", ["cough"], of_events=True), 60)
    assert len(examples) > 50
    assert np.mean([clip.source == "few" for clip, _ in examples]) == pytest.approx(0.25, abs=0.07)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--background", "street"], "no clip comes from a source named street"),
        (["--varied-events", "900000"], "at most 250,000"),
        (["--no-events", "--by-events"], "--no-events leaves nothing"),
    ],
)
def test_a_bad_option_is_named_before_training(manifest, capsys, options, cause):
    assert train(manifest, *options)[0] == 1
    assert cause in capsys.readouterr().err
