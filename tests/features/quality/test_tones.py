import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coughsure
from coughsure.features.decoding.audio import load_audio
from coughsure.features.quality.tones import without_tones
from coughsure.features.samples import SAMPLE_RATE, Gap

TIMES = np.arange(30 * SAMPLE_RATE) / SAMPLE_RATE
ROOM = np.random.default_rng(0).normal(0, 1e-3, len(TIMES))


def tone(hz):
    return np.sin(2 * np.pi * hz * TIMES)


def in_blocks(samples):
    return np.array_split(samples.astype(np.float32), 3)


def filtered(blocks):
    return list(without_tones(blocks, lambda tone: None))


@given(st.floats(160, 7800))
def test_a_tone_of_any_pitch_goes_without_a_click_at_either_end_of_a_block(hz):
    left = np.concatenate(filtered(in_blocks((ROOM + 0.3 * tone(hz))[: 7 * SAMPLE_RATE])))
    assert np.abs(left).max() < 0.01


@pytest.mark.parametrize(
    "samples",
    [
        ROOM,
        ROOM * 100 + 0.05 * tone(1000),
        ROOM / 100 + 3e-4 * tone(1000),
        ROOM + 0.3 * tone(1000) * (TIMES % 2 < 1),
        ROOM + (3 * tone(1000)).clip(-1, 1),
    ],
    ids=["no tone", "mostly noise", "too faint to matter", "beeps", "clipped"],
)
def test_other_sound_is_left_as_it_is(samples):
    blocks = in_blocks(samples)
    assert all(after is before for after, before in zip(filtered(blocks), blocks, strict=True))


def test_a_gap_after_a_tone_stays_a_gap():
    gap = np.zeros(5 * SAMPLE_RATE, np.float32).view(Gap)
    assert filtered([*in_blocks(ROOM + 0.3 * tone(440)), gap])[-1] is gap


@pytest.mark.parametrize(
    "hum",
    [tone(1000), sum(tone(60 * k) / k for k in range(1, 40)), tone(440) * (TIMES < 23)],
    ids=["a tone", "a buzz", "a tone that stops"],
)
@pytest.mark.parametrize("over_coughs", [1, 10])
def test_six_coughs_under_a_tone_are_six(data, hum, over_coughs):
    coughs = load_audio(data / "mishaps/intact.m4a")[: len(TIMES)]
    count = coughsure.count(0.1 * (coughs + 0.18 * over_coughs * hum / hum.std()), SAMPLE_RATE)
    assert (count.coughs.counted, count.quality.monitored_s) == (6, 30)


def test_a_loud_tone_with_no_cough_heard_is_not_a_count_of_zero():
    count = coughsure.count(ROOM + 0.5 * tone(1000), SAMPLE_RATE)
    assert not count.quality.has_count
    assert "too noisy" in count.warnings[0]
