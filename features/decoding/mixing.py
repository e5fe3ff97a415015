"""Channels to mono, with no loss to an offset, or to a dead, hissing or reversed channel."""

from collections.abc import Iterable, Iterator

import numpy as np

from coughsure.features.samples import Floats, Samples
from coughsure.features.support.errors import AudioError

# A channel with this share of the loudest one's power (-40 dB) holds only its own noise.
_DEAD_POWER = 1e-4
# Some programs write floats on an integer scale. Nothing but damage goes beyond 32 bits.
MAX_LEVEL = 2.0**32
# A larger change of the offset between blocks would be heard as a click.
_MAX_OFFSET_STEP = 1e-3
_FRAME = 800  # 50 ms
_PEAK_FRAMES = 4  # A click is over sooner.
# A channel in which sounds stand out 10 dB less than in another mostly hisses, unless by 20 dB.
_HISSING_CONTRAST, _CLEAR_CONTRAST = 0.1, 1_000


def mix_to_mono(blocks: Iterable[Samples]) -> Iterator[Samples]:
    """Mix blocks of shape (samples, channels), each by the statistics of all heard so far."""
    count = 0
    offset: Floats = np.zeros(1)
    covariance: Floats = np.zeros(1)
    weights: Floats = np.zeros(1)
    contrast: Floats = np.zeros(1)
    for block in blocks:
        check_level(block)
        channels = np.ascontiguousarray(block.T)
        count += len(block)
        step = (channels.mean(axis=1, dtype=np.float64) - offset) * len(block) / count
        offset = offset + step
        channels = channels - offset.astype(np.float32)[:, None]
        if count > len(block) and np.abs(step).max() > _MAX_OFFSET_STEP:
            channels += np.outer(step, np.linspace(1, 0, len(block)))
        if len(channels) == 1:
            yield channels[0]
            continue
        covariance = covariance + channels @ channels.T
        contrast = np.maximum(contrast, _contrast(channels))
        previous, weights = weights, _weights(covariance, contrast)
        if (weights * previous).sum() < 0:  # A flip of polarity between blocks would click.
            weights = -weights
        yield weights.astype(np.float32) @ channels


def check_level(samples: Floats) -> None:
    if not np.abs(samples).max(initial=0) <= MAX_LEVEL:
        raise AudioError("damaged: some samples are not finite or far beyond full scale")


def _contrast(channels: Floats) -> Floats:
    """How far each channel's loudest sound stands over its background, as a ratio of power."""
    if (count := channels.shape[1] // _FRAME) < 2 * _PEAK_FRAMES:
        return np.ones(len(channels))
    frames = channels[:, : count * _FRAME].reshape(len(channels), count, _FRAME)
    power = np.sort(np.einsum("cfs,cfs->cf", frames, frames, dtype=float)) + _FRAME * 1e-10
    return (power[:, -_PEAK_FRAMES] / power[:, count // 10]).clip(max=_CLEAR_CONTRAST)


def _weights(covariance: Floats, contrast: Floats) -> Floats:
    """Average the live channels, inverting those that would cancel the loudest."""
    is_clear = contrast >= _HISSING_CONTRAST * contrast.max()
    power = covariance.diagonal() * is_clear
    live = is_clear & (power >= _DEAD_POWER * power.max())
    signs = np.where(covariance[power.argmax()] < 0, -1.0, 1.0)
    return live * signs * signs[live.argmax()] / live.sum()
