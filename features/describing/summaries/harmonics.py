"""Detail finer than the mel bands: partials, how steady they are, and pitch."""

import numpy as np

from coughsure.features.describing.frames import HOP, decibels, power_spectrogram
from coughsure.features.describing.summaries.arrays import (
    change,
    earlier,
    mean_and_deviation,
    moving_mean,
)
from coughsure.features.samples import Floats, Samples

_N_FFT = 1024
_BAND_EDGES = np.array([0, 16, 32, 64, 112, 176, 256, 368, 512])  # in bins of 15.6 Hz
_BAND_WIDTHS = np.diff(_BAND_EDGES)
_PERIOD_EDGES = np.geomspace(8, 400, 13).astype(int)  # in samples: 2 kHz down to 40 Hz
_SHORTEST_PITCH_PERIOD = 12
_GLIDE_EDGES = np.array([-9, -0.3, -0.06, -0.005, 0.005, 0.06, 0.3])  # octaves in 32 ms


def summarise(samples: Samples, weights: Floats) -> list[Floats]:
    power = power_spectrogram(samples, n_fft=_N_FFT, hop=2 * HOP)
    weights = np.add.reduceat(weights, np.arange(0, len(weights), 2))
    return [*_partials(power, weights), *_pitch(power, weights)]


def _partials(power: Floats, weights: Floats) -> list[Floats]:
    """By band: how deep, peaked, lasting and wide the spectrum's fine structure is."""
    level_db = decibels(power[:, :-1], floor_db=-70)
    fine = level_db - moving_mean(level_db.T, 15).T
    squares = np.square(fine)
    by_bin = [
        weights @ squares,
        weights @ (squares * fine),
        np.square(weights @ fine),
        *(weights @ (fine * earlier(fine, lag)) for lag in (1, 2, 4, 10)),
        *(weights @ (fine * _rotated(fine, bins)) for bins in (2, 4)),
    ]
    by_band = np.add.reduceat(by_bin, _BAND_EDGES[:-1], axis=1) / _BAND_WIDTHS
    variance, (third_moment, steady), likeness = by_band[0] + 0.1, by_band[1:3], by_band[3:]
    return [
        np.log(variance),
        third_moment / variance**1.5,
        np.log(steady + 0.01),
        likeness / variance,
    ]


def _rotated(spectra: Floats, bins: int) -> Floats:
    return np.concatenate([spectra[:, -bins:], spectra[:, :-bins]], axis=1)


def _pitch(power: Floats, weights: Floats) -> list[Floats]:
    """Periodicity in each range of pitch, then the strongest pitch and how it glides."""
    # The cube root whitens the spectrum, so that one formant does not pass for a pitch.
    whitened = np.cbrt(power).astype(np.complex64)  # Real input would be widened to double.
    correlation = np.fft.irfft(whitened)[:, : _PERIOD_EDGES[-1]]
    correlation = correlation / (correlation[:, :1] + 1e-9)
    peaks = correlation - moving_mean(correlation.T, 21).T
    by_range = np.maximum(np.maximum.reduceat(peaks, _PERIOD_EDGES[:-1], axis=1), 0)
    period = peaks[:, _SHORTEST_PITCH_PERIOD:].argmax(axis=1) + _SHORTEST_PITCH_PERIOD
    strength, octave = np.maximum(peaks[np.arange(len(peaks)), period], 0), np.log2(period)
    voiced = weights * np.square(strength) + 1e-12
    voiced /= voiced.sum()
    return [
        np.log(np.array(mean_and_deviation(np.column_stack([by_range, strength]), weights)) + 3e-3),
        np.array(mean_and_deviation(octave, voiced)),
        np.diff(voiced @ (change(octave, 1)[:, None] < _GLIDE_EDGES)),
        weights @ (strength[:, None] > [0.1, 0.15, 0.2, 0.3]),
    ]
