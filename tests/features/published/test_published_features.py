import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.features.descriptors import describe
from coughsure.features.support.errors import AudioError

SIZES = {"symdetector": 15, "rahman": 9, "uwaoma": 13}


def tone(hz, seconds):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * 16_000)) / 16_000 + 0.1)


def summary(samples, features):
    return describe(samples.astype(np.float32), features)["summary"][0]


@pytest.mark.parametrize("features", SIZES)
@given(st.integers(1600, 80_000), st.sampled_from([0, 0.001, 1]), st.integers(0, 99))
def test_any_sound_gives_finite_values(features, length, density, seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=length) * (rng.random(length) < density)
    samples[rng.integers(length)] = 1
    values = summary(samples, features)
    assert values.shape == (SIZES[features],)
    assert np.isfinite(values).all()


@pytest.mark.parametrize("features", SIZES)
def test_silence_is_refused(features):
    with pytest.raises(AudioError, match="silent"):
        summary(np.zeros(16_000), features)


def test_symdetector_measures_a_fading_tone():
    fading = tone(2000, 0.3) * np.repeat([0.5, 1, 0.5, 0.5, 0.5, 0.5], 800)
    values = summary(np.pad(fading, (3200, 8000)), "symdetector")
    length_s, before_to_after, peak, zcr, centroid, bandwidth, *roll_offs = values[:9]
    assert length_s == pytest.approx(0.3)
    assert np.exp([before_to_after, peak]) == pytest.approx([1 / 4, 20 / 3.5], rel=0.01)
    assert [zcr, centroid, *roll_offs] == pytest.approx([0.25, 2, 2, 2, 2], rel=0.02)
    assert bandwidth < 0.05


def test_rahman_measures_the_loudest_frame_without_the_hum():
    sound = np.concatenate([0.01 * tone(3000, 1), 0.5 * tone(1010, 0.7)]) + 0.3 * tone(50, 1.7)
    rms = 0.5 / np.sqrt(2)
    expected = [20 * np.log10(rms), rms, 1.5, 1 / np.pi, rms, 2020 / 16_000]
    assert summary(sound, "rahman")[3:] == pytest.approx(expected, rel=0.01)
