import librosa
import numpy as np
import pytest
from scipy.signal import resample_poly

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.published.uwaoma import uwaoma_fields

FRAMING = {"hop_length": 128, "center": False}


def summary(samples):
    return uwaoma_fields(samples.astype(np.float32))["summary"]


def tone(hz, seconds):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * 16_000)) / 16_000 + 0.1)


@pytest.mark.parametrize("label", ["cough", "sneeze", "tone"])
def test_means_and_variances_are_those_of_librosas_frames(label):
    samples = synthesise(label, np.random.default_rng(0))
    y = resample_poly(samples - samples.mean(dtype=float), 1, 2)
    spectrum = np.abs(librosa.stft(y, n_fft=1024, window="hamming", **FRAMING))
    rms = librosa.feature.rms(y=y, frame_length=1024, **FRAMING)
    others = [
        librosa.feature.zero_crossing_rate(y, frame_length=1024, **FRAMING),
        librosa.feature.spectral_centroid(S=spectrum, sr=8000) / 1000,
        librosa.feature.spectral_bandwidth(S=spectrum, sr=8000) / 1000,
        np.square(np.diff(librosa.util.normalize(spectrum, norm=1))).sum(axis=0),
    ]
    means = [np.log(rms.mean()), *(track.mean() for track in others)]
    variances = [np.log(track.var()) for track in (rms, *others)]
    assert summary(samples)[:10] == pytest.approx([*means, *variances], rel=1e-4)


def test_amr_and_the_peak_measure_a_burst():
    amr, peak = summary(np.pad(tone(500, 4), 6 * 16_000))[10:12]
    assert [amr, np.exp(peak)] == pytest.approx([1 / 4, 4], rel=0.04)


def test_crossings_are_regular_in_a_tone_and_not_in_noise():
    assert summary(tone(400, 1) + 2)[12] < 0.01
    # In white noise the gaps are geometric, with mean 2 and variance 2.
    noise = np.random.default_rng(0).normal(size=160_000)
    assert summary(noise)[12] == pytest.approx(np.sqrt(2) / 2, rel=0.05)


def test_sound_above_4_khz_is_left_out():
    assert summary(tone(500, 1) + tone(6000, 1))[:3] == pytest.approx(
        summary(tone(500, 1))[:3], abs=0.01
    )


def test_only_the_rms_changes_with_gain():
    cough = synthesise("cough", np.random.default_rng(0))
    expected = np.zeros(13)
    expected[[0, 5]] = np.log([100, 100**2])
    assert summary(cough) - summary(cough / 100) == pytest.approx(expected, abs=1e-4)
