import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import signal

from coughsure.cp_service.model.learning.training import split_clips
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.room.alignment import aligned_windows
from coughsure.cp_service.room.background import suppress_background
from coughsure.cp_service.room.calibration import room_model
from coughsure.cp_service.room.events import find_room_events
from coughsure.cp_service.room.layout import load_layout
from coughsure.cp_service.room.simulation import layout_of
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.mixtures import first_cough
from coughsure.datasets.simulation.rooms import simulate_room, with_faults
from coughsure.features.decoding.audio import load_audio

RATE = 16_000
BED, DOOR = (1.2, 3.1), (4.3, 0.8)


def events_in(room, recordings):
    windows = aligned_windows([np.array_split(recording, 7) for recording in recordings])
    return list(find_room_events(load_layout(room.layout_file), windows, "summary"))


def assert_heard(events, expected, within_s=0.07):
    starts_s, positions = zip(*expected, strict=True)
    assert [event.start_s for event in events] == pytest.approx(starts_s, abs=within_s)
    np.testing.assert_allclose([event.position for event in events], positions, atol=0.15)


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.floats(0.5, 4.5), st.floats(0.5, 3.5))
def test_a_sound_anywhere_is_located(room, burst, x, y):
    assert_heard(events_in(room, room.hear(2, (1, (x, y), burst))), [(1, (x, y))])


def test_the_nearest_node_leads_the_fusion(room, burst):
    (event,) = events_in(room, room.hear(3, (1, (4.5, 2.5), burst)))
    assert event.nodes == ["east", "north", "south"]


@pytest.mark.parametrize("start_s", [29.45, 29.9, 30.45])
def test_an_event_at_the_edge_of_a_window_is_found_once(room, burst, start_s):
    assert_heard(events_in(room, room.hear(34, (start_s, BED, burst))), [(start_s, BED)])


def test_clock_offsets_are_followed_as_they_grow(room, burst):
    played = [(5, BED), (12, DOOR), (40, DOOR), (47, BED)]
    recordings = room.hear(50, *[(*sound, burst) for sound in played])
    recordings[0] = np.roll(recordings[0], -RATE // 4, axis=0)
    recordings[1] = np.roll(recordings[1], round(0.8 * RATE), axis=0)
    recordings[1, 25 * RATE :] = np.roll(recordings[1, 25 * RATE :], round(0.6 * RATE), axis=0)
    assert_heard(events_in(room, recordings), played)


@pytest.mark.parametrize("fault", ["dead", "ends early", "one channel", "mono twice", "hisses"])
def test_a_faulty_node_changes_nothing(room, burst, fault):
    played = [(2, BED), (9, DOOR)]
    recordings = list(room.hear(12, *[(*sound, burst) for sound in played]))
    recordings[0] = {
        "dead": recordings[0] * 0,
        "ends early": recordings[0][: 4 * RATE],
        "one channel": recordings[0] * np.float32([0, 1]),
        "mono twice": recordings[0][:, [0, 0]],
        "hisses": np.random.default_rng(0).normal(0, 0.02, (12 * RATE, 2)).astype(np.float32),
    }[fault]
    assert_heard(events_in(room, recordings), played)


def test_one_node_gives_events_but_no_position(room, burst):
    recordings = room.hear(3, (1, BED, burst))
    recordings[1:] = 0
    assert [(e.position, e.nodes) for e in events_in(room, recordings)] == [(None, ["south"])]


@pytest.mark.parametrize("drift", [0, 50e-6])
def test_a_steady_source_is_suppressed_though_the_clocks_drift(room, drift):
    noise = np.random.default_rng(2).normal(0, 0.1, 30 * RATE)
    recordings = room.hear(30, (0, DOOR, noise))
    for node in range(1, 4):
        stretched = signal.resample(recordings[node], round(30 * RATE * (1 + drift * node / 3)))
        recordings[node] = stretched[: 30 * RATE]
    left = suppress_background(recordings.swapaxes(1, 2))[..., RATE:-RATE]
    assert 10 * np.log10(left.var() / recordings.var()) < -25


def test_a_burst_no_louder_than_the_background_is_found(room, burst):
    noise = np.random.default_rng(2).normal(0, 0.15, 20 * RATE)
    events = events_in(room, room.hear(21, (0, DOOR, noise), (9, BED, burst))[:, RATE : 19 * RATE])
    assert [event.start_s for event in events] == pytest.approx([8], abs=0.07)


@pytest.mark.slow
def test_real_coughs_are_named_and_located_in_a_reverberant_room_with_faults(data):
    clips = split_clips(load_manifest(data / "coughs/manifest.csv")).held_out[:40]
    cuts = [first_cough(load_audio(clip.path)) for clip in clips]
    coughs, rng = [("cough", cut) for cut in cuts if cut is not None], np.random.default_rng(0)
    room = simulate_room((5, 4), 0.3, rng, nodes=5, places=4)
    (scene,) = room.scenes(coughs, "hum", [], rng)
    model = room_model(load_model())
    windows = aligned_windows(with_faults(scene.recordings, rng)[:, None])
    events = list(find_room_events(layout_of(room), windows, model.features))
    first = [min(events, key=lambda e: abs(e.start_s - sound.start_s)) for sound in scene.played]
    errors = [
        np.linalg.norm(s.position - e.position) for s, e in zip(scene.played, first, strict=True)
    ]
    answers = model.predict_records(np.concatenate([event.record for event in first]))
    assert len(coughs) >= 10
    assert np.median(errors) < 0.5
    assert np.mean([answer.label == "cough" for answer in answers]) >= 0.8
