"""The part of a clip that is classified, in a form that hides how it was saved."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from coughsure.features.samples import SAMPLE_RATE, Floats, Samples, check_clip

EXCERPT_SAMPLES = 5 * SAMPLE_RATE
MARGIN_SAMPLES = 2048
_BLOCK = 320


def cut_excerpt(samples: Samples) -> Samples:
    """At most 5 s around the loudest moment, with no offset, at full scale, between short silences.

    Dead time at either end goes first, so that it cannot shift the frames.
    """
    check_clip(samples)
    steps = np.abs(np.diff(samples))
    live = steps > 1e-4 * steps.max()
    samples = samples[live.argmax() : len(samples) - live[::-1].argmax()]
    if len(samples) > EXCERPT_SAMPLES:
        blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        centre = loudest(_without_clicks(blocks.var(axis=1))) * _BLOCK
        start = np.clip(centre - EXCERPT_SAMPLES * 2 // 5, 0, len(samples) - EXCERPT_SAMPLES)
        samples = samples[start : start + EXCERPT_SAMPLES]
    samples = samples - samples.mean()
    return with_margins(samples / np.abs(samples).max(), MARGIN_SAMPLES).astype(
        np.float32, copy=False
    )


def with_margins(samples: Floats, margin: int) -> Floats:
    """`np.pad` with zeros, in a fraction of the time."""
    zeros = np.zeros(margin, samples.dtype)
    return np.concatenate([zeros, samples, zeros])


def loudest(energy: Floats) -> int:
    """The index of the loudest stretch."""
    return int(np.convolve(energy, np.hanning(9), mode="same").argmax())


def _without_clicks(energy: Floats) -> Floats:
    """Hold each block to 20 dB over its neighbours, or a knock on the microphone would win."""
    around = np.median(sliding_window_view(np.pad(energy, 2), 5), axis=1)
    return np.minimum(energy, 100 * around)
