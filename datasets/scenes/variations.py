"""Other mouths, rooms and recorders, imitated on mel power of shape (frames, bands).

This is a hundred times faster than varying the samples, so every batch can be new.
"""

import numpy as np
from numpy.random import Generator

from coughsure.features.describing.frames import FRAME_RATE, N_MELS
from coughsure.features.encoding.levels import bels
from coughsure.features.samples import Floats

_BANDS = np.arange(N_MELS, dtype=np.float32)
_OCTAVES = np.log2(np.where(_BANDS < 21, (_BANDS + 1) / 22, np.exp((_BANDS - 21) / 21)))
_TELEPHONE_BAND = 48  # 3.7 kHz
# Frames of noise, whose grain the wider bands average away. Drawing them anew would be slow.
_GRAIN = 10 ** (
    np.random.default_rng(0).standard_normal((4096, N_MELS), "f4") * (0.4 - _BANDS / 280)
)


def from_bels(levels: Floats) -> Floats:
    return np.exp(levels * np.float32(np.log(10)))


def resampled(values: Floats, places: Floats, axis: int) -> Floats:
    """Linear interpolation along one axis."""
    places = places.clip(0, values.shape[axis] - 1)
    below = places.astype(int)
    above = np.minimum(below + 1, values.shape[axis] - 1)
    share = np.expand_dims((places - below).astype(np.float32), 1 - axis)
    low = values.take(below, axis)
    return low + (values.take(above, axis) - low) * share


def shift_pitch(levels: Floats, rng: Generator) -> Floats:
    """A longer or shorter throat: up to a child's from an adult's."""
    return resampled(levels, _BANDS - rng.normal(0.3, 2.6) * (_BANDS / 21).clip(max=1), axis=1)


def wander(length: int, knots: int, rng: Generator) -> Floats:
    """A smooth random curve, with a deviation of about 1."""
    places = np.arange(length) * ((knots - 1) / length)
    return np.interp(places, np.arange(knots), rng.normal(0, 1, knots)).astype(np.float32)


def reverberate(power: Floats, rng: Generator) -> Floats:
    """Rooms ring for 0.15 to 0.9 s, and longer in the low bands."""
    lags = np.subtract.outer(*2 * [np.arange(len(power), dtype=np.float32)])
    decay = np.float32(6 / (rng.uniform(0.15, 0.9) * FRAME_RATE))
    echoes = from_bels(-(decay * np.abs(lags)).clip(max=12)) * (lags > 0) * decay
    colour = from_bels(rng.uniform(-1.4, 0.7) - _BANDS * rng.uniform(0, 1) / N_MELS)
    return power + (echoes @ power) * colour * _speckle(len(power), rng)


def noise(length: int, rng: Generator) -> Floats:
    """Steady, from white to brown."""
    colour = from_bels(-_OCTAVES * rng.uniform(0, 0.6) + 0.3 * wander(N_MELS, 8, rng))
    return colour * _speckle(length, rng)


def record(power: Floats, rng: Generator) -> Floats:
    """Through a random microphone, limiter, denoiser and codec."""
    slope = rng.uniform(-0.6, 0.7) if rng.random() < 0.5 else rng.normal(0, 0.15)
    power = power * from_bels(slope * _OCTAVES + 0.35 * wander(N_MELS, 9, rng))
    if rng.random() < 0.25:
        power = _limit(power, rng)
    levels = bels(power)
    if rng.random() < 0.3:
        levels = _denoise(levels, rng)
    if rng.random() < 0.4:
        edge = _TELEPHONE_BAND + (rng.uniform(-4, 2) if rng.random() < 0.6 else rng.uniform(2, 15))
        levels -= (_BANDS - edge).clip(0) * rng.uniform(0.5, 3)
    if rng.random() < 0.25:
        levels -= (rng.uniform(1, 9) - _BANDS).clip(0) * rng.uniform(0.2, 0.7)
    return from_bels(levels.clip(-19))


def _limit(power: Floats, rng: Generator) -> Floats:
    """Loud frames are held down, and if they clip they spill into every band."""
    loudness = power.mean(axis=1, keepdims=True) + 1e-20
    over = (loudness / (loudness.max() * 10 ** -rng.uniform(0.3, 2))).clip(1)
    spill = loudness * (1 - 1 / over) * 10 ** -rng.uniform(1, 4) * noise(len(power), rng)
    return (power + spill) / over ** rng.uniform(0.5, 1)


def _denoise(levels: Floats, rng: Generator) -> Floats:
    """Gate the spectrum, as phones do. With no pause to learn from, it bites into the sound."""
    floor = np.sort(levels, axis=0)[int(len(levels) * rng.uniform(0.2, 0.85))] + rng.uniform(0, 0.7)
    if rng.random() < 0.4:
        floor = np.maximum(floor, levels.max() - rng.uniform(1.5, 4.5))
    under = (floor - levels).clip(0) * rng.uniform(0.7, 4)
    return levels - under.clip(max=rng.uniform(1, 6))


def _speckle(length: int, rng: Generator) -> Floats:
    return _GRAIN[rng.integers(len(_GRAIN), size=length)]
