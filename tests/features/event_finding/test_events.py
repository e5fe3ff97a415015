import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from coughsure.datasets.simulation.acoustics import equalise
from coughsure.features.event_finding.events import find_events
from coughsure.features.event_finding.gate import Gate

RATE = 16_000


def recording(duration_s, *bursts, noise=0.002):
    """Noise with decaying bursts, each given as (onset in seconds, level)."""
    rng = np.random.default_rng(0)
    samples = rng.normal(0, noise, round(duration_s * RATE))
    shape = np.exp(-np.arange(round(0.3 * RATE)) / (0.08 * RATE))
    for onset_s, level in bursts:
        samples[round(onset_s * RATE) :][: len(shape)] += (
            level * shape * rng.normal(size=len(shape))
        )
    return samples.astype(np.float32)


def onsets(*blocks):
    return [event.start_s for event in find_events(blocks)]


@given(st.floats(0, 9.6))
def test_a_burst_anywhere_is_found_once(onset_s):
    assert onsets(recording(10, (onset_s, 0.2))) == pytest.approx([onset_s], abs=0.06)


@example(2.88, 0.34)  # across two windows
@given(st.floats(1, 7), st.floats(0.33, 0.8))
def test_a_bout_gives_each_of_its_coughs(first_s, gap_s):
    times = [first_s + number * gap_s for number in range(3)]
    samples = recording(10, *zip(times, (0.3, 0.2, 0.15), strict=True))
    assert onsets(samples) == pytest.approx(times, abs=0.06)


@given(st.lists(st.integers(0, 12 * RATE), max_size=8))
def test_how_the_blocks_are_cut_does_not_matter(cuts):
    samples = recording(12, (1, 0.2), (3.9, 0.2), (11.5, 0.2))
    pieces = [event.samples for event in find_events(np.split(samples, sorted(cuts)))]
    whole = [event.samples for event in find_events([samples])]
    assert np.array_equal(np.concatenate(pieces), np.concatenate(whole))


def test_a_second_sound_belongs_to_its_cough():
    assert onsets(recording(4, (1, 0.3), (1.2, 0.3))) == [1]


def test_a_weak_second_sound_may_come_later_than_a_strong_one():
    assert onsets(recording(4, (1, 0.3), (1.25, 0.2))) == [1]
    assert onsets(recording(4, (1, 0.3), (1.25, 0.3))) == [1, 1.25]


def test_steady_noise_hum_and_gain_do_not_hide_a_burst():
    samples = recording(8, (5, 0.2), noise=0.02)
    hum = 0.3 * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / RATE, dtype=np.float32)
    assert onsets(samples + hum + 0.2) == onsets(samples / 1000) == [5]


def test_silence_noise_and_nothing_have_no_events():
    assert onsets(np.zeros(10 * RATE, np.float32)) == onsets(recording(60, noise=0.2)) == []
    assert onsets() == onsets(np.ones(5, np.float32)) == []


def test_a_faint_sound_is_dropped_just_after_loud_talk_and_heard_later():
    talk = [(0.3 * number, 0.5) for number in range(18)]
    found = onsets(recording(70, *talk, (10.2, 0.04), (65, 0.04)))
    assert [onset for onset in found if onset > 6] == [65]


@given(st.floats(3.85, 4.0))
def test_a_faint_sound_at_a_windows_end_is_judged_with_what_follows_it(onset_s):
    samples = recording(8, (onset_s, 0.02), (onset_s + 0.25, 0.9), noise=1e-4)
    assert onsets(samples) == pytest.approx([onset_s + 0.25], abs=0.06)


@given(st.floats(4, 8), st.floats(0.15, 1.5))
def test_a_burst_near_the_end_of_any_recording_is_found_once(duration_s, left_s):
    samples = recording(9, (duration_s - left_s, 0.2))[: round(duration_s * RATE)]
    assert onsets(samples) == pytest.approx([duration_s - left_s], abs=0.06)


def test_a_burst_just_over_steady_noise_is_found():
    assert onsets(recording(8, (5, 0.06), noise=0.02)) == [5]


@pytest.mark.parametrize("tilt_db", [-12, 12])
def test_rumble_or_hiss_louder_than_a_burst_does_not_hide_it(tilt_db):
    noise = equalise(recording(8)[::-1], tilt_db * np.arange(8.0).clip(2))
    assert onsets(recording(8, (5, 0.1)) + 0.1 * noise / noise.std()) == [5]


@given(st.floats(0.1, 0.6))
def test_a_tight_cut_with_no_quiet_in_it_is_one_whole_event(duration_s):
    samples = recording(1, (0, 0.1), noise=0.1)[: round(duration_s * RATE)]
    [event] = find_events([samples])
    assert np.array_equal(event.samples, samples)


@pytest.mark.parametrize("duration_s", [0.7, 1, 2, 4.2])
def test_a_little_more_noise_than_a_cut_is_no_event(duration_s):
    assert onsets(recording(duration_s, noise=0.1)) == []


def test_a_late_voiced_sound_stays_with_its_cough_in_digital_silence():
    samples = recording(3, (1, 0.3), noise=0)
    voice = 0.3 * np.sin(2 * np.pi * 300 * np.arange(RATE // 10) / RATE)
    samples[round(1.3 * RATE) :][: len(voice)] += voice
    [event] = find_events([samples])
    assert (event.start_s, event.end_s) == (1, 1.4)


def test_a_burst_that_breaks_into_a_voice_keeps_its_own_onset():
    samples = recording(4, (1.6, 0.3))
    samples[RATE : 2 * RATE] += 0.15 * np.sin(2 * np.pi * 300 * np.arange(RATE) / RATE)
    assert onsets(samples)[-1] == 1.6


def test_the_gate_takes_one_level_for_each_frame_too():
    rms = np.full(80, 0.01)
    rms[30:36] = 0.02
    assert Gate().events(rms) == [range(30, 36)]
