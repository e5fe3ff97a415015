import librosa
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.describing.filters import chroma_bank, mel_bank
from coughsure.features.describing.frames import compute_frames, windows

STFT = {"sr": 16_000, "n_fft": 512, "hop_length": 256}


@pytest.fixture(params=["cough", "speech", "tone"])
def sound(request):
    return synthesise(request.param, np.random.default_rng(0))


def test_filter_banks_are_librosas():
    expected = librosa.filters.mel(sr=16_000, n_fft=512, n_mels=64)
    np.testing.assert_allclose(mel_bank(512, 64).T, expected, atol=1e-7)
    expected = librosa.filters.chroma(sr=16_000, n_fft=512, tuning=0)
    np.testing.assert_allclose(chroma_bank(512).T, expected, atol=1e-6)


def test_mfcc_are_librosas(sound):
    mel = librosa.feature.melspectrogram(y=sound, n_mels=64, **STFT)
    expected = librosa.feature.mfcc(S=librosa.power_to_db(mel, ref=np.max, top_db=60), n_mfcc=20)
    np.testing.assert_allclose(compute_frames(sound).mfcc.T, expected, atol=0.01)


def test_chroma_is_librosas(sound):
    expected = librosa.feature.chroma_stft(y=sound, tuning=0, **STFT)
    np.testing.assert_allclose(compute_frames(sound).chroma.T, expected, atol=1e-3)


@pytest.mark.parametrize("length", [2047, 2048, 2049, None])
def test_zero_crossing_rate_is_librosas(sound, length):
    sound = sound[:length]
    expected = librosa.feature.zero_crossing_rate(sound, frame_length=512, hop_length=256)
    np.testing.assert_allclose(compute_frames(sound).zcr, expected[0], atol=1e-7)


@pytest.mark.parametrize("step", [1, 2, -1])
def test_windows_are_numpys_however_the_samples_lie_in_memory(sound, step):
    samples = sound[::step]
    np.testing.assert_array_equal(windows(samples, 64, 24), sliding_window_view(samples, 64)[::24])
