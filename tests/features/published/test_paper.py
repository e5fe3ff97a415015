import librosa
import numpy as np
import pytest

from coughsure.features.descriptors import describe, probe_sound


@pytest.mark.filterwarnings("error:n_fft")
@pytest.mark.parametrize("features", ["paper", "paper-librosa"])
@pytest.mark.parametrize("length", [1600, 8000, 50001])
def test_every_frame_counts_alike_at_any_length(length, features):
    (record,) = describe(np.resize(probe_sound(), length), features)
    assert record["sequence"].shape == (32, 26)
    assert record["sequence"].mean(axis=0) == pytest.approx(record["summary"], rel=1e-3, abs=1e-3)


def test_the_librosa_set_is_what_its_defaults_give():
    y = probe_sound()
    mfcc = librosa.feature.mfcc(y=y, sr=16_000, n_mfcc=13)
    chroma = librosa.feature.chroma_stft(y=y, sr=16_000, tuning=0)
    expected = np.vstack([mfcc, chroma, librosa.feature.zero_crossing_rate(y)]).mean(axis=1)
    assert describe(y, "paper-librosa")["summary"][0] == pytest.approx(expected, abs=1e-3)


def test_the_sequence_keeps_the_order_of_time():
    (record,) = describe(probe_sound(), "paper")
    crossings_of_a_rising_sweep = record["sequence"][1:-2, -1]
    assert (np.diff(crossings_of_a_rising_sweep) > 0).all()
