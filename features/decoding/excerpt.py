"""A few seconds from anywhere in a long recording."""

from collections.abc import Iterable
from contextlib import closing
from itertools import chain
from typing import BinaryIO

import numpy as np

from coughsure.features.decoding.audio import stream_from, stream_timed
from coughsure.features.samples import SAMPLE_RATE, Samples

_RUN_UP_S = 1.0  # A lossy decoder needs the frames before the first that is wanted.


def read_excerpt(file: BinaryIO, start_s: float, end_s: float, *, is_intact: bool) -> Samples:
    """On the clock of `stream_timed`, which past damage only decoding from the start can keep."""
    if is_intact and start_s > _RUN_UP_S:
        with closing(stream_from(file, start_s - _RUN_UP_S)) as timed:
            first_s, first = next(timed, (np.inf, np.zeros(0, np.float32)))
            if first_s <= start_s:
                blocks = chain([first], (block for _, block in timed))
                return cut(blocks, start_s - first_s, end_s - first_s)
        file.seek(0)
    with closing(stream_timed(file, lambda _: None)) as whole:
        return cut(whole, start_s, end_s)


def cut(blocks: Iterable[Samples], start_s: float, end_s: float) -> Samples:
    """Silence stands for any time before the first block or after the last."""
    excerpt = np.zeros(round((end_s - start_s) * SAMPLE_RATE), np.float32)
    at = -round(start_s * SAMPLE_RATE)
    for block in blocks:
        part = block[max(-at, 0) : max(len(excerpt) - at, 0)]
        excerpt[max(at, 0) :][: len(part)] = part
        at += len(block)
        if at >= len(excerpt):
            break
    return excerpt
