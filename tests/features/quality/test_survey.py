import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.features.decoding.audio import Damage
from coughsure.features.decoding.mixing import mix_to_mono
from coughsure.features.quality.quality import Quality, Quiet, Span, figures
from coughsure.features.quality.survey import Survey
from coughsure.features.quality.true_length import parse_length
from coughsure.features.quality.wording import statement, warnings
from coughsure.features.samples import SAMPLE_RATE, Gap
from coughsure.features.support.errors import CoughsureError

RNG = np.random.default_rng(0)


def noise(length_s, level=1e-3):
    return RNG.normal(0, level, round(length_s * SAMPLE_RATE)).astype(np.float32)


def zeros(length_s):
    return noise(length_s, 0)


def surveyed(*parts, coughs=(), block=7_777):
    samples, survey = np.concatenate(parts), Survey()
    for _ in survey.watching(np.split(samples, range(block, len(samples), block))):
        pass
    for start_s in coughs:
        survey.note_cough(start_s, start_s + 0.4)
    return survey.quality()


def test_a_quiet_room_is_monitored_throughout():
    quality = surveyed(noise(20), noise(0.4, 0.2), noise(39.6))
    assert (quality.monitored, warnings(quality)) == ([(0, 60)], [])
    assert (
        statement(quality)
        == "1 min of 1 min was monitored, with nothing silent, clipped or too noisy."
    )


@pytest.mark.parametrize(
    "dead", [zeros(22), zeros(22) + 0.01, noise(22, 2e-5)], ids=["zeros", "an offset", "dither"]
)
def test_a_dead_microphone_ends_the_monitored_time_whatever_is_stated(dead):
    quality = surveyed(noise(8), dead)
    assert quality.monitored_s == quality.lasting(3600).monitored_s == 8
    (warning,) = warnings(quality)
    assert "died at 0:00:08.00" in warning


def test_dropouts_are_unmonitored_and_told_once():
    quality = surveyed(*[noise(20), zeros(3)] * 5, noise(20))
    assert quality.monitored_s == 120
    (warning,) = warnings(quality)
    assert "from 0:00:20.00 to 0:00:23.00" in warning
    assert "and 2 more (15 s in all)" in warning


def test_a_phone_that_zeroes_short_pauses_is_no_fault():
    assert surveyed(*[zeros(8), noise(1, 0.1)] * 3).monitored_s == 27


def test_gated_quiet_has_a_count_but_no_time_until_its_length_is_stated():
    quality = surveyed(*[zeros(20), noise(1, 0.1)] * 3, zeros(17))
    assert (quality.quiet, quality.has_count, quality.monitored_s) == (Quiet.GATED, True, 0)
    assert "state the recording's true length" in warnings(quality)[0]
    assert (quality.lasting(78).monitored_s, warnings(quality.lasting(78))) == (80, [])


def test_a_gate_is_told_by_its_short_silences_too():
    spell = [noise(1, 0.1), zeros(3)] * 6
    assert surveyed(*spell, zeros(30), *spell).quiet is Quiet.GATED


@pytest.mark.parametrize("wait_s", [0.3, 1, 5])
def test_cut_pauses_need_the_true_length(wait_s):
    sounds = [noise(length_s, 0.1) for length_s in np.linspace(0.3, 3, 14)]
    quality = surveyed(*(part for sound in sounds for part in (sound, noise(wait_s))))
    assert (quality.quiet, quality.monitored_s) == (Quiet.CUT, 0)
    assert quality.lasting(3600).monitored == [(0, 3600)]
    assert "only its place in the file" in warnings(quality.lasting(3600))[0]


def test_a_clock_and_coughs_to_a_rhythm_are_not_cut_pauses():
    assert surveyed(*[noise(0.1, 0.1), noise(0.9)] * 40).quiet is Quiet.KEPT
    rhythm = [noise(2), noise(1.5, 0.1), noise(1.5)] * 12
    assert surveyed(*rhythm, coughs=range(2, 60, 5)).quiet is Quiet.KEPT


@pytest.mark.parametrize("gain", [1, 0.05])
def test_noise_is_judged_against_the_recordings_own_coughs(gain):
    coughing = [noise(4.6), noise(0.4, 0.1)] * 3
    parts = *coughing, noise(10, 0.08), noise(10, 0.01)
    quality = surveyed(*(gain * part for part in parts), coughs=[4.6, 9.6, 14.6])
    assert quality.monitored == [(0, 15), (25, 35)]
    assert [quality.counts(time_s) for time_s in (14.6, 15, 24.9, 25)] == [True, False, False, True]


def test_with_no_cough_to_go_by_only_a_loud_noise_is_too_noisy():
    assert surveyed(noise(30, 0.05)).monitored_s == 30
    quality = surveyed(noise(30, 0.25))
    assert (quality.has_count, quality.lasting(60).monitored_s, quality.counts(3)) == (
        False,
        0,
        True,
    )


@pytest.mark.parametrize(("level", "monitored_s"), [(0.06, 0), (0.01, 30)])
def test_one_cough_that_barely_stands_out_tells_only_of_a_loud_noise(level, monitored_s):
    parts = noise(10, level), noise(0.4, 1.5 * level), noise(19.6, level)
    assert surveyed(*parts, coughs=[10]).monitored_s == monitored_s


@pytest.mark.parametrize(("level", "is_told"), [(0.3, False), (3, True)])
def test_only_heavy_clipping_is_told(level, is_told):
    quality = surveyed(noise(10), noise(1, level).clip(-1, 1) / 2, noise(10))
    assert (figures(quality)["clipped_s"], len(warnings(quality))) == (is_told, is_told)


def test_a_gap_is_neither_silence_nor_monitored():
    survey = Survey()
    survey.note_damage(Damage(5, 25, "a gap"))
    for _ in survey.watching([noise(5), zeros(20).view(Gap), noise(5), zeros(12)]):
        pass
    quality = survey.quality()
    assert (quality.monitored, quality.silent) == ([(0, 5), (25, 30)], ((30, 42),))
    assert Quality.from_json(json.loads(json.dumps(quality.to_json()))) == quality


SPANS = st.lists(st.tuples(st.integers(0, 90), st.integers(0, 10)), max_size=5).map(
    lambda pairs: tuple(sorted(Span(start, start + length) for start, length in pairs))
)


@given(SPANS, SPANS, SPANS)
def test_each_second_is_monitored_unless_some_fault_covers_it(lost, silent, noisy):
    quality = Quality(100, tuple(Damage(*span, "a gap") for span in lost), silent, noisy)
    faulty = {second for span in (*lost, *silent, *noisy) for second in range(*span)}
    assert quality.monitored_s == 100 - len(faulty)


@pytest.mark.parametrize("hiss", [0.01, 0.3])
def test_a_hissing_channel_is_left_out_of_the_mix(hiss):
    heard = np.concatenate([noise(3, 1e-4), noise(0.5, 0.02), noise(3, 1e-4)])
    (mixed,) = mix_to_mono([np.column_stack([heard, noise(6.5, hiss)])])
    assert mixed == pytest.approx(heard, abs=1e-3)


@pytest.mark.parametrize(
    "text", ["7h30min", "7 h 30 m", "7h30", "7:30", "07:30:00", "7,5 hours", "450min", "27000"]
)
def test_a_length_is_read_as_people_type_it(text):
    assert parse_length(text) == 27_000


@pytest.mark.parametrize("text", ["", "all night", "-3h", "nan", "7:75", "1e9"])
def test_any_other_length_is_refused(text):
    with pytest.raises(CoughsureError, match="such as"):
        parse_length(text)


@pytest.mark.parametrize(("length_s", "cause"), [(8, "less than the file's"), (1e6, "24 hours")])
def test_a_true_length_must_be_possible(length_s, cause):
    with pytest.raises(CoughsureError, match=cause):
        Quality(100).lasting(length_s)
