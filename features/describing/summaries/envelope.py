"""How loudness moves: attack and decay, bursts, rhythm, and roughness."""

from functools import cache

import numpy as np

from coughsure.features.describing.filters import hann_window
from coughsure.features.describing.frames import FRAME_RATE, Frames, decibels, windows
from coughsure.features.describing.summaries.arrays import (
    band_powers,
    change,
    moving_mean,
    pool,
    power_spectra,
    quantiles,
    upper_triangle,
)
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

_QUANTILES = np.array([0.1, 0.5, 0.9, 1])
_CHANGE_LAGS = np.array([1, 3, 8])
_THRESHOLDS_DB = np.array([-3, -6, -10, -15, -20, -30, -40])
_AROUND_PEAK = np.array([-16, -8, -4, -2, 2, 4, 8, 16, 32])
_RHYTHM_HZ = (0, 0.4, 0.8, 1.4, 2.4, 4, 6.5, 10, 16)
_REPEAT_LAGS = (1, 2, 4, 8, 14, 24, 40, 70)
_ROUGHNESS_HZ = (8, 16, 32, 50, 80, 125, 200)
_FAST_WINDOW, _FAST_HOP = 64, 24
_FAST_BATCH = 240  # windows, whose spectra then stay in the cache
_FAST_BAND_STARTS = (0, 3, 6, 12, 20)  # in bins of 250 Hz


def summarise(samples: Samples, frames: Frames, weights: Floats) -> list[Floats]:
    band_power = pool(10 ** (frames.mel_db / 10), 8)
    band_db = decibels(band_power)
    level_db = frames.level_db
    quiet, middle, loud, peak = quantiles(band_db[level_db > -45], _QUANTILES)
    return [
        loud,
        peak - loud,
        loud - middle,
        np.log(middle - quiet + 1),
        level_db.take(level_db.argmax() + _AROUND_PEAK, mode="clip"),
        *_bursts(level_db),
        _change_moments(band_db, weights),
        _rhythm(np.sqrt(pool(band_power, 4))),
        _repetition(level_db, band_db),
        *_roughness(samples),
    ]


def _bursts(level_db: Floats) -> list[Floats]:
    """For each threshold: the time above it, the number of bursts, and their mean length."""
    above = level_db[:, None] > _THRESHOLDS_DB
    time = np.log(above.sum(axis=0))
    count = np.log(above[0] + (above[1:] & ~above[:-1]).sum(axis=0))
    return [time, count, time - count]


def _change_moments(band_db: Floats, weights: Floats) -> Floats:
    """Size, skew and kurtosis of level changes. Shape (lags, 3, bands).

    A fast rise and slow fall has a positive skew.
    """
    before = np.maximum(np.arange(len(band_db)) - _CHANGE_LAGS[:, None], 0)
    weights = np.maximum(weights, weights[before])[:, None]
    weights /= weights.sum(axis=2, keepdims=True)
    steps = band_db - band_db.take(before, axis=0)
    squares = np.square(steps)
    variance = weights @ squares + 0.01
    moments = [
        np.log(variance),
        np.arcsinh(weights @ (squares * steps) / variance**1.5),
        np.log(weights @ np.square(squares) / variance**2 + 1),
    ]
    return np.concatenate(moments, axis=1)


def _rhythm(amplitudes: Floats) -> Floats:
    scaled = amplitudes / (np.linalg.norm(amplitudes, axis=0) + 0.02 * amplitudes.max())
    return np.log(band_powers(scaled, rate=FRAME_RATE, n_fft=512, edges_hz=_RHYTHM_HZ) + 1e-4)


def _repetition(level_db: Floats, band_db: Floats) -> Floats:
    """The best autocorrelation of loudness and of onsets, in each range of lags up to 2.5 s."""
    signals = np.column_stack([10 ** (level_db / 20), change(band_db, 1).clip(0).mean(axis=1)])
    correlation = np.fft.irfft(power_spectra(signals, 512), axis=0, norm="forward")[:160]
    return np.maximum.reduceat(correlation / (correlation[0] + 1e-9), _REPEAT_LAGS, axis=0)


def _roughness(samples: Samples) -> list[Floats]:
    """Flutter and crackle too fast for the frames, from envelopes sampled every 1.5 ms."""
    envelopes = _fast_envelopes(samples)
    envelopes /= envelopes.max()
    lifted = envelopes + 1e-3
    spectrum = band_powers(
        np.sqrt(lifted), rate=SAMPLE_RATE / _FAST_HOP, n_fft=4096, edges_hz=_ROUGHNESS_HZ
    )
    smooth = moving_mean(envelopes, 25) + 3e-3
    ripple, weights = envelopes / smooth, smooth / smooth.sum(axis=0)
    squares = np.square(ripple)
    spread = (ripple - 1) * np.sqrt(weights)
    spread /= np.linalg.norm(spread, axis=0)
    return [
        np.log(spectrum / lifted.sum(axis=0) + 1e-6),
        np.log((weights * squares).sum(axis=0) + 0.1),
        np.log((weights * np.square(squares)).sum(axis=0) + 0.1),
        np.log((weights * np.square(change(ripple, 1))).sum(axis=0) + 0.01),
        upper_triangle(spread.T @ spread, 1),
    ]


def _fast_envelopes(samples: Samples) -> Floats:
    """Shape (windows, bands). Each band is contiguous in time, and so makes one long vector."""
    transform, bands = _fast_filters()
    stretches = windows(samples, _FAST_WINDOW, _FAST_HOP)
    powers = [
        bands.T @ np.square(stretches[start : start + _FAST_BATCH].copy() @ transform).T
        for start in range(0, len(stretches), _FAST_BATCH)
    ]
    return np.sqrt(np.concatenate(powers, axis=1)).T


@cache
def _fast_filters() -> tuple[Floats, Floats]:
    """A windowed Fourier transform as a real matrix, and the sums of its squares into bands."""
    transform = np.fft.rfft(np.diag(hann_window(_FAST_WINDOW)))
    band = np.searchsorted(_FAST_BAND_STARTS, np.arange(transform.shape[1]), side="right") - 1
    members = np.eye(len(_FAST_BAND_STARTS), dtype=np.float32)[band]
    # The first and last bins have no imaginary part.
    return np.hstack([transform.real, transform.imag[:, 1:-1]]), np.vstack([members, members[1:-1]])
