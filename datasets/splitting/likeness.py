"""Whether two files hold one recording, whatever their container, codec and gain."""

import numpy as np

from coughsure.features.encoding.levels import bels, mel_power, spectra
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

MAX_PADDING = SAMPLE_RATE // 4  # more than any encoder adds

_BANDS = slice(3, 45)  # what even a telephone keeps
_OUTLINE_BELS = 3
_GRAIN_BELS = 4  # further down, codecs put their own noise
# The correlation that marks a copy, by the cells of grain that a sound fills. Distinct recordings
# reach 0.67, but two beeps or knocks have so little grain that they can agree by chance.
_CELLS, _SAME = (100, 240), (0.985, 0.75)


def outline(samples: Samples) -> Floats:
    """The shape of the whole spectrum in bels, which neither gain nor a delay changes."""
    levels = bels(_power(samples).sum(axis=0))
    levels = levels.clip(levels.max() - _OUTLINE_BELS)
    return levels - levels.mean()


def is_same(one: Samples, other: Samples) -> bool:
    energy = np.square(_grain(one))
    cells = energy.sum() ** 2 / (np.square(energy).sum() + 1e-9)
    return bool(likeness(one, other) >= np.interp(cells, _CELLS, _SAME))


def likeness(one: Samples, other: Samples) -> float:
    """The correlation of their fine grain from end to end, which two takes do not share."""
    size = 1 << (max(len(one), len(other)) + MAX_PADDING).bit_length()
    cross = np.fft.rfft(one, size) * np.fft.rfft(other, size).conj()
    # Half whitened, so that a hum or a rumble does not choose the delay.
    match = np.abs(np.fft.irfft(cross / np.sqrt(np.abs(cross) + 1e-20), size))
    delay = int(np.roll(match, MAX_PADDING)[: 2 * MAX_PADDING].argmax()) - MAX_PADDING
    one, other = np.pad(one, (max(-delay, 0), 0)), np.pad(other, (max(delay, 0), 0))
    length = max(len(one), len(other))
    first, second = (_grain(np.pad(own, (0, length - len(own)))) for own in (one, other))
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-9))


def _grain(samples: Samples) -> Floats:
    levels = bels(_power(samples))
    across = np.diff(levels.clip(levels.max() - _GRAIN_BELS), axis=1)
    return (across[2:] - across[:-2]).ravel()


def _power(samples: Samples) -> Floats:
    return mel_power(spectra(samples))[:, _BANDS]
