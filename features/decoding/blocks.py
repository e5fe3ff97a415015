"""Decoded frames to blocks of samples at 16 kHz."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TypeVar

import av
import numpy as np

from coughsure.features.decoding.resampling import Resampler
from coughsure.features.decoding.timeline import Hole
from coughsure.features.samples import SAMPLE_RATE, Gap, Samples
from coughsure.features.support.errors import AudioError

_Item = TypeVar("_Item", bound=av.AudioFrame | Hole)

MIN_RATE, MAX_RATE = 2_000, 384_000
MAX_CHANNELS = 16
BLOCK_S = 10
_MAX_BLOCK_SAMPLES = 480_000  # Keeps memory small at high rates.
_BATCH_SAMPLES = 32_000  # The resampler copies what it gets, and this much stays in the cache.
_FULL_SCALE = {"s16": 2.0**15, "s32": 2.0**31, "flt": 1.0}


def frame_format(frame: av.AudioFrame) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def hole_or_format(item: av.AudioFrame | Hole) -> Hole | tuple[str, str, int]:
    return item if isinstance(item, Hole) else frame_format(item)


def batched(items: Iterable[_Item]) -> Iterator[_Item | av.AudioFrame]:
    """Join frames, as all that is done to one is costly. No batch spans two blocks or formats."""
    queue, left_of_block, queued_channels = av.AudioFifo(), 0, 0
    for item in items:
        if not isinstance(item, av.AudioFrame):
            yield from _emptied(queue)
            yield item
            left_of_block = 0
            continue
        # Before PyAV 18.1.1 the queue misses a change of channels, and reads past the frame's end.
        channels = item.layout.nb_channels
        if channels != queued_channels or not _try_to_queue(item, queue):
            yield from _emptied(queue)
            queue, left_of_block, queued_channels = av.AudioFifo(), 0, channels
            queue.write(item)
        if left_of_block <= 0:
            _check_format(item)
            left_of_block = _block_size(item)
        left_of_block -= item.samples
        if left_of_block <= 0 or queue.samples >= _BATCH_SAMPLES:
            yield from _emptied(queue)
    yield from _emptied(queue)


def _try_to_queue(frame: av.AudioFrame, queue: av.AudioFifo) -> bool:
    """The queue refuses another format, which it tells far sooner than `frame_format` does."""
    try:
        queue.write(frame)
    except ValueError:
        return False
    return True


def _emptied(queue: av.AudioFifo) -> Iterator[av.AudioFrame]:
    if batch := queue.read():
        yield batch


def _block_size(frame: av.AudioFrame) -> int:
    return min(BLOCK_S * frame.sample_rate, _MAX_BLOCK_SAMPLES)


def _check_format(frame: av.AudioFrame) -> None:
    if (channels := frame.layout.nb_channels) > MAX_CHANNELS:
        raise AudioError(f"too many channels: {channels}, and the limit is {MAX_CHANNELS}")
    if not MIN_RATE <= frame.sample_rate <= MAX_RATE:
        raise AudioError(
            f"unsupported sample rate: {frame.sample_rate} Hz is outside {MIN_RATE} to {MAX_RATE}"
        )


def resampled(batches: Iterator[av.AudioFrame]) -> Iterator[Samples]:
    """Turn batches of one format into blocks of shape (samples, channels) at 16 kHz."""
    first = next(batches)
    # Setting up the resampler takes as long as decoding a clip, so the usual case goes without.
    ready = first.sample_rate == SAMPLE_RATE and first.format.name in _FULL_SCALE
    resample = _unchanged if ready else Resampler(first).resample
    full_scale = _FULL_SCALE[first.format.name if ready else "flt"]
    pieces, count = [], 0
    for batch in chain([first], batches, [None]):  # None flushes the resampler.
        pieces += [out.to_ndarray() for out in resample(batch)]
        count += batch.samples if batch else 0
        if pieces and (batch is None or count >= _block_size(first)):
            block = np.concatenate(pieces, axis=1, dtype=np.float32)
            block /= full_scale
            yield block.reshape(-1, first.layout.nb_channels)
            pieces, count = [], 0


def _unchanged(batch: av.AudioFrame | None) -> Iterator[av.AudioFrame]:
    if batch:
        yield batch


def gap_blocks(length: int) -> Iterator[Samples]:
    """Silence for so many samples in which nothing was recorded."""
    for start in range(0, length, BLOCK_S * SAMPLE_RATE):
        yield np.zeros(min(length - start, BLOCK_S * SAMPLE_RATE), np.float32).view(Gap)
