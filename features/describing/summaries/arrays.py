"""Small array operations that the summaries share. Time is the first axis.

A sound event has a few dozen frames. At that size, NumPy's general functions, such as `pad` and
`percentile`, spend far longer on their arguments than on the arithmetic.
"""

from collections.abc import Sequence
from functools import cache
from math import ceil

import numpy as np

from coughsure.features.samples import Floats


def pool(values: Floats, groups: int) -> Floats:
    """Means of equal runs along the last axis."""
    return values @ _pooling(groups, values.shape[-1] // groups)


@cache
def _pooling(groups: int, size: int) -> Floats:
    return np.eye(groups, dtype=np.float32).repeat(size, axis=0) / size


def earlier(values: Floats, lag: int) -> Floats:
    """What each row was `lag` rows before. The first row stands in for what came before it."""
    result = np.empty_like(values)  # It keeps the memory order, which decides the speed.
    result[:lag], result[lag:] = values[0], values[: max(0, len(values) - lag)]
    return result


def change(values: Floats, lag: int) -> Floats:
    return values - earlier(values, lag)


def mean_and_deviation(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = weights @ values
    return mean, np.sqrt(weights @ np.square(values - mean))


def quantiles(values: Floats, shares: Floats) -> Floats:
    """Each column's, interpolated as by `np.quantile`. Shape (shares, columns)."""
    ordered = np.sort(values, axis=0)
    ranks = shares * (len(values) - 1)
    below = ranks.astype(int)
    low, high = ordered[below], ordered.take(below + 1, axis=0, mode="clip")
    return low + (high - low) * (ranks - below)[:, None]


def moving_mean(values: Floats, width: int) -> Floats:
    """A centred mean of an odd number of rows. The first and last rows repeat past the ends."""
    half, count = width // 2, len(values)
    extended = np.empty((count + 2 * half, *values.shape[1:]), values.dtype, order="F")
    extended[:half], extended[half + count :] = values[0], values[-1]
    extended[half : half + count] = values
    # The columns run end to end as one vector. Sums that straddle two of them are dropped.
    result = np.zeros(extended.size, values.dtype)
    sums, total = extended.ravel("F"), result[: result.size - 2 * half]
    # Sums of 1, 2, 4... rows make up the width: a few vector additions, where a cumsum is serial.
    start = 0
    for bit in range(width.bit_length()):
        span = 1 << bit
        if bit:
            sums = sums[: -span // 2] + sums[span // 2 :]
        if width & span:
            total += sums[start : start + len(total)]
            start += span
    total /= width
    return result.reshape(extended.shape, order="F")[:count]


def power_spectra(signals: Floats, n_fft: int) -> Floats:
    """Of each column less its mean. Shape (n_fft / 2 + 1, columns)."""
    # NumPy transforms several columns at once only if it does not have to pad them itself.
    padded = np.zeros((n_fft, signals.shape[1]), signals.dtype, order="F")
    padded[: len(signals)] = signals - signals.sum(axis=0) / len(signals)
    return np.square(np.abs(np.fft.rfft(padded, axis=0, norm="ortho")))


def band_powers(signals: Floats, *, rate: float, n_fft: int, edges_hz: Sequence[float]) -> Floats:
    """Each column's power between neighbouring edges. Shape (bands, columns)."""
    starts = [ceil(edge * (n_fft / rate)) for edge in edges_hz]
    return np.add.reduceat(power_spectra(signals, n_fft), starts, axis=0)


def upper_triangle(square: Floats, offset: int = 0) -> Floats:
    """Row by row, from `offset` places right of the diagonal."""
    return square[_upper_indices(len(square), offset)]


_upper_indices = cache(np.triu_indices)
