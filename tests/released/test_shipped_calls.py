"""Calls that were released work on whichever model ships, and agree with one another.

No figure of the model is pinned here, so that a better one can take its place.
"""

import json
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.detection import FILE_BATCH, answer_clip, detect, detect_in_clip
from coughsure.cp_service.model.enrolment import Enrolment, enrol, load_enrolment, save_enrolment
from coughsure.cp_service.model.model import Model
from coughsure.cp_service.model.model_file import former_model, load_model, save_model
from coughsure.datasets.synthetic import synthesise
from coughsure.features.audio import load_audio
from coughsure.features.descriptors import EVENT_FEATURES, describe
from coughsure.features.events import find_events
from coughsure.features.packing import pack_records, unpack_records

LABELS = ("cough", "sneeze", "other")


@pytest.fixture(scope="module")
def sounds():
    rng = np.random.default_rng(0)
    return [synthesise(label, rng) for label in ("cough", "sneeze", "tone")]


@pytest.fixture(scope="module")
def scene(sounds):
    room = np.random.default_rng(1).normal(0, 3e-4, 10 * 16_000).astype(np.float32)
    for start_s, sound in zip((1, 4, 7), sounds, strict=True):
        room[start_s * 16_000 :][: len(sound)] += sound
    return room


def assert_answers(predictions, model):
    for each in predictions:
        assert (tuple(each.p_values), each.model_id) == (model.labels, model.model_id)
        assert all(0 < each.p_floors[label] <= p <= 1 for label, p in each.p_values.items())
        assert set(each.prediction_set(0.8)) <= set(each.prediction_set(0.95))
        assert each.counted_as in ("cough", "sneeze", None)
        assert json.loads(json.dumps(each.answer(0.9)))["label"] in model.labels
    assert len({tuple(each.p_values.values()) for each in predictions}) > 1, "it hears nothing"


def assert_alike(predictions, others):
    for one, other in zip(predictions, others, strict=True):
        # In a batch of another size, rounding can move a p-value by a step.
        assert one.p_values == pytest.approx(other.p_values, abs=0.01)
        assert (one.model_id, one.counted_as) == (other.model_id, other.counted_as)


def test_its_event_part_can_be_replaced_or_taken_away(shipped, sounds, scene):
    other = shipped.events.using("esc50")
    swapped, bare = replace(shipped, events=other), replace(shipped, events=None)
    assert {found.prediction.model_id for found in detect(swapped, [scene])} == {other.model_id}
    assert bare.events is None
    assert_answers([bare.predict(sound) for sound in sounds], bare)


def test_a_replaced_or_missing_event_part_is_saved(shipped, tmp_path):
    ruleless = replace(shipped.events, count_rules={})
    for events in (ruleless, None):
        model = replace(shipped, events=events)
        save_model(model, tmp_path / "model.npz")
        assert load_model(tmp_path / "model.npz").fingerprint == model.fingerprint


def test_it_keeps_its_labels_and_its_event_part(shipped):
    assert isinstance(shipped, Model)
    assert shipped.event_part() is shipped.events
    assert shipped.labels == shipped.events.labels == shipped.using("esc50").labels == LABELS
    assert len(shipped.using("esc50-classes").labels) == 50
    assert (
        len({shipped.using(name).model_id for name in ("default", "esc50", "esc50-classes")}) == 3
    )


@pytest.mark.parametrize("calibration", ["default", "esc50", "esc50-classes"])
def test_clips_and_their_records_are_answered(shipped, sounds, calibration):
    model = shipped.using(calibration)
    predictions = [model.predict(sound) for sound in sounds]
    records = np.concatenate([describe(sound, model.features) for sound in sounds])
    of_records = model.predict_records(records)
    assert_answers(predictions, model)
    assert_answers(of_records, model)
    if not model.answers_by_events:
        assert_alike(predictions, of_records)


def test_records_of_the_released_feature_sets_are_answered(shipped, sounds):
    clips = np.concatenate([describe(sound) for sound in sounds])
    events = np.concatenate([describe(sound, EVENT_FEATURES) for sound in sounds])
    for name in ("default", "esc50"):
        assert_answers(shipped.using(name).predict_records(clips), former_model().using(name))
    for name in ("default", "room"):
        answers = shipped.events.using(name).predict_records(events)
        assert_answers(answers, former_model().events.using(name))


def test_a_clip_with_no_event_is_answered_as_a_whole(shipped):
    quiet = np.random.default_rng(0).normal(0, 3e-4, 32_000).astype(np.float32)
    prediction, found = answer_clip(shipped, quiet)
    assert found == []
    whole = shipped.predict_records(describe(quiet, shipped.features))
    assert_alike([prediction, shipped.predict(quiet)], 2 * whole)


@pytest.mark.parametrize("calibration", ["default", "room"])
def test_events_and_their_records_get_the_same_answers(shipped, scene, calibration):
    part, events = shipped.event_part().using(calibration), list(find_events([scene]))
    predictions, records = part.predict_events(events)
    assert len(predictions) == len(records) == len(events) >= 3
    assert_answers(predictions, part)
    described = np.concatenate([describe(event.samples, part.features) for event in events])
    for same in (records, described, unpack_records(pack_records(records), part.features)):
        assert_alike(part.predict_records(same), predictions)


def test_every_way_to_detect_finds_the_same_events(shipped, scene):
    of_clip, events = answer_clip(shipped, scene)
    predictions = [each.prediction for each in events]
    gated_s = [event.start_s for event in find_events([scene])]
    assert all(min(abs(each.start_s - s) for each in events) < 0.5 for s in gated_s)
    assert_alike([of_clip], [shipped.predict(scene)])
    for found in (
        detect_in_clip(shipped, scene),
        list(detect(shipped, [scene])),
        list(detect(shipped, np.array_split(scene, 7), batch=FILE_BATCH)),
    ):
        assert [(d.start_s, d.end_s) for d in found] == [(e.start_s, e.end_s) for e in events]
        assert_alike([each.prediction for each in found], predictions)
        records = np.concatenate([each.record for each in found])
        assert_alike(shipped.events.predict_records(records), predictions)


def test_a_stored_enrolment_serves_detect(shipped, stored, capsys):
    sound, path = stored / "coughs.wav", stored / "enrolment.json"
    assert main(["detect", str(sound), "--wearer", str(path), "--json"]) == 0
    printed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    enrolment, found = load_enrolment(path), list(detect(shipped, [load_audio(sound)]))
    assert len(printed) == len(found) >= 4
    for line, each in zip(printed, found, strict=True):
        (expected,) = enrolment.p_values(describe(each.samples, enrolment.features))
        assert line["wearer_p"] == expected
        assert line["model_id"] == shipped.events.model_id


def test_a_stored_enrolment_takes_the_records_of_detections(shipped, stored, scene):
    enrolment = load_enrolment(stored / "enrolment.json")
    found = [*detect(shipped, [load_audio(stored / "coughs.wav")]), *detect(shipped, [scene])]
    expected = [enrolment.p_values(describe(d.samples, enrolment.features))[0] for d in found]
    assert max(expected) > min(expected) == enrolment.p_floor
    assert [enrolment.p_values(each.record)[0] for each in found] == expected
    records = np.concatenate([each.record for each in deepcopy(found)])
    assert enrolment.p_values(records[::-1]).tolist() == expected[::-1]
    assert enrolment.p_values(np.delete(records, 0)).tolist() == expected[1:]
    assert enrolment.p_values(records[:0]).tolist() == []


def test_the_records_of_events_give_their_summaries(shipped, scene):
    events = list(find_events([scene]))
    _, records = shipped.events.predict_events(events)
    described = np.concatenate([describe(event.samples, EVENT_FEATURES) for event in events])
    assert np.array_equal(records["summary"], described["summary"])
    by_hand = Enrolment(shipped.events.features, records["summary"])
    assert np.array_equal(by_hand.p_values(records), by_hand.p_values(described))


def test_a_new_enrolment_takes_detections_and_described_sounds(shipped, data, sounds, tmp_path):
    samples = load_audio(data / "mishaps/intact.m4a")
    found = list(detect(shipped, [samples]))
    made = enrol(shipped, [np.pad(each.samples, 16_000) for each in found])
    save_enrolment(made, tmp_path / "wearer.json")
    for enrolment in (made, load_enrolment(tmp_path / "wearer.json")):
        own = [enrolment.p_values(each.record)[0] for each in found]
        (of_a_tone,) = enrolment.p_values(describe(sounds[-1], enrolment.features))
        assert np.median(own) > of_a_tone == enrolment.p_floor


def test_its_event_part_says_what_a_single_sound_counts_as(shipped, sounds, data):
    cough = load_audio(data / "odd-audio/clean.wav")
    assert [shipped.events.predict(own).counted_as for own in (cough, sounds[2])] == ["cough", None]
