"""The shipped model on clips that neither trained nor calibrated it."""

import numpy as np
import pytest

from coughsure.cp_service.model.labels import label_of
from coughsure.cp_service.model.learning.training import split_clips
from coughsure.cp_service.model.model_file import SHIPPED_MODEL, load_model
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.acoustics import as_lowest_mp3
from coughsure.features.decoding.audio import load_audio

CALIBRATION_ONLY = ("nonverbal", "patients", "sneezes")


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture(scope="module")
def held_out(data, model):
    sources = sorted(model.provenance["calibration"].keys() | model.provenance["training"].keys())
    listed = [c for s in sources if s != "esc50" for c in load_manifest(data / s / "manifest.csv")]
    training = [clip for clip in listed if clip.source not in CALIBRATION_ONLY]
    extra = [clip for clip in listed if clip.source in CALIBRATION_ONLY]
    clips = split_clips(load_esc50(data / "esc50") + training, extra).held_out
    assert [clip.source for clip in clips].count("patients") == model.provenance["held_out"][
        "patients"
    ]
    return lambda *names: [clip for clip in clips if clip.source in names]


def counted(model, clips, vary=lambda samples: samples):
    found = (model.answer(vary(load_audio(clip.path)))[1] for clip in clips)
    return [[event.prediction.counted_as for event in events] for events in found]


@pytest.mark.parametrize(
    ("source", "exact"), [("coughs", 0.5), ("speech", 0.5), ("nonverbal", 0.5), ("patients", 0.1)]
)
def test_the_promise_holds_on_new_people_with_useful_sets(model, held_out, source, exact):
    clips = held_out(source)
    sets = [model.predict(load_audio(clip.path)).prediction_set(0.9) for clip in clips]
    truths = [label_of(clip.label, model.labels) for clip in clips]
    pairs = list(zip(truths, sets, strict=True))
    people = len({clip.group for clip in clips})  # one person's clips stand or fall together
    # The calibration is a sample too, of four times as many people, and four sources are tried.
    assert np.mean([t in s for t, s in pairs]) >= 0.9 - 2.5 * np.sqrt(0.09 * 1.25 / people)
    assert np.mean([[t] == s for t, s in pairs]) >= exact


@pytest.mark.parametrize(("source", "least"), [("patients", 0.65), ("covered", 0.9)])
def test_single_coughs_are_counted(model, held_out, source, least):
    assert np.mean(["cough" in own for own in counted(model, held_out(source))]) >= least


def test_speech_is_not_counted(model, held_out):
    events = [label for own in counted(model, held_out("speech", "words")) for label in own]
    assert np.mean([label is not None for label in events]) <= 0.01


@pytest.mark.slow
def test_telephone_audio_is_not_taken_for_a_cough(model, held_out):
    clips = [clip for clip in held_out("nonverbal", "speech") if clip.label != "cough"]
    clean, coded = (
        np.mean([label == "cough" for own in counted(model, clips, *vary) for label in own])
        for vary in ([], [as_lowest_mp3])
    )
    assert coded <= clean + 0.05


def test_sources_that_may_only_calibrate_did_not_train(model):
    for part in (model, model.events):
        assert not set(CALIBRATION_ONLY) & set(part.provenance["training"])
        assert {"esc50", *CALIBRATION_ONLY} <= set(part.provenance["calibration"])


def test_every_label_can_be_ruled_out_at_95_percent(model):
    assert max(model.calibration.p_floors.values()) <= 0.05
    assert max(model.events.calibration.p_floors.values()) <= 0.05
    assert max(model.using("esc50").calibration.p_floors.values()) <= 0.1


def test_it_stays_small():
    assert SHIPPED_MODEL.stat().st_size < 12_000_000
