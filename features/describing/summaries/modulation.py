"""Ripples in the mel spectrogram, by their rate in time and their density across frequency.

A bank of two-dimensional Gabor filters measures them. It is separable, so it runs as a product
with one matrix across frequency and then one across time.
"""

from functools import cache
from math import ceil

import numpy as np
from numpy.typing import NDArray

from coughsure.features.describing.excerpt import EXCERPT_SAMPLES, MARGIN_SAMPLES
from coughsure.features.describing.frames import FLOOR_DB, FRAME_RATE, HOP, N_MELS, Frames
from coughsure.features.describing.summaries.arrays import pool
from coughsure.features.samples import Floats

_MAX_FRAMES = (EXCERPT_SAMPLES + 2 * MARGIN_SAMPLES) // HOP + 1
_REGIONS = 4
# Cycles per mel band, and how many filters tile the bands.
_DENSITIES = ((0, 8), (1 / 24, 4), (1 / 12, 8), (1 / 6, 16), (1 / 3, 16))
# Cycles per second, and the frames between outputs.
_RATES = ((1.5, 8), (3, 6), (6, 4), (12, 2), (24, 2))
_STRETCH = 48  # frames: a multiple of every stride
_CYCLES = 0.4  # the deviation of a filter's window


def summarise(frames: Frames, weights: Floats) -> list[Floats]:
    # Decibels favour faint detail, so the loud parts get a second look on a power-law scale.
    scales = [frames.mel_db - FLOOR_DB, 20 * (10 ** (frames.mel_db / 60) - 0.1)]
    (mean, loud_mean), (rms, _) = _responses(scales, weights)
    loud = np.log(loud_mean[1:] + 0.01)
    return [
        np.log(mean + 0.03),
        pool(np.log((rms + 0.03) / (mean + 0.03)), len(_DENSITIES)),
        loud - loud.mean(axis=0),
    ]


def _responses(scales: list[Floats], weights: Floats) -> Floats:
    """Mean and RMS. Shape (2, scales, steady and five rates, five densities by four regions)."""
    spectral, regions = _spectral_filters()
    levels = np.concatenate(scales, axis=1, dtype=np.float32).reshape(-1, N_MELS)
    rippled = (levels @ spectral.view(np.float32)).reshape(len(weights), -1)
    steady = np.abs(rippled.view(np.complex64))
    means, squares = [weights @ steady], [weights @ np.square(steady)]
    for rate, stride in _RATES:
        # Rising and falling sweeps are averaged: their direction told the classes apart poorly.
        halves = np.add.reduceat(weights, np.arange(0, len(weights), stride)) / 2
        even, odd = _filter_in_time(rippled, rate, stride).view(np.complex64)
        odd *= 1j
        rising, falling = np.abs(even + odd), np.abs(even - odd)
        means.append(halves @ (rising + falling))
        squares.append(halves @ (np.square(rising) + np.square(falling)))
    responses = np.array([means, np.sqrt(squares)]).reshape(2, len(means), len(scales), -1)
    return (responses @ regions).swapaxes(1, 2)


def _filter_in_time(values: Floats, rate: float, stride: int) -> Floats:
    """The filters are short, so each stretch of outputs needs only the frames near it."""
    filters, reach = _temporal_filters(rate, stride), int(4 * _CYCLES * FRAME_RATE / rate) + 1
    count = ceil(len(values) / stride)
    result = np.empty((2, count, values.shape[1]), np.float32)
    for start in range(0, len(values), _STRETCH):
        near = slice(max(0, start - reach), min(len(values), start + _STRETCH + reach))
        outputs = slice(start // stride, min(count, (start + _STRETCH) // stride))
        np.matmul(filters[:, outputs, near], values[near], out=result[:, outputs])
    return result


def _gabor(length: int, centres: Floats, frequency: float, width: float) -> NDArray[np.complex64]:
    """One filter in each row. All but a plain average are blind to a constant level."""
    offsets = np.arange(length) - centres[:, None]
    window = np.exp(-0.5 * (offsets / width) ** 2) * (np.abs(offsets) < 4 * width)
    window /= window.sum(axis=1, keepdims=True)
    filters = window * np.exp(2j * np.pi * frequency * offsets)
    if frequency:
        filters -= window * filters.sum(axis=1, keepdims=True)
    return filters.astype(np.complex64)


@cache
def _spectral_filters() -> tuple[NDArray[np.complex64], Floats]:
    """Filters in columns, and the matrix that averages their outputs into regions."""
    filters, region = [], []
    for number, (density, count) in enumerate(_DENSITIES):
        spacing = N_MELS / count
        width = _CYCLES / density if density else spacing / 2
        filters.append(_gabor(N_MELS, np.arange(spacing / 2, N_MELS, spacing), density, width))
        region.append(number * _REGIONS + np.arange(count) * _REGIONS // count)
    members = np.eye(len(_DENSITIES) * _REGIONS, dtype=np.float32)[np.concatenate(region)]
    return np.ascontiguousarray(np.vstack(filters).T), members / members.sum(axis=0)


@cache
def _temporal_filters(rate: float, stride: int) -> Floats:
    """Real and imaginary parts. Shape (2, outputs, frames)."""
    frequency = rate / FRAME_RATE
    centres = np.arange(0, _MAX_FRAMES, stride) + (stride - 1) / 2
    filters = _gabor(_MAX_FRAMES, centres, frequency, _CYCLES / frequency)
    return np.stack([filters.real, filters.imag])
