"""Finds events around the gaps in a recording, which the gate must never take for quiet.

Silence would pass for the background, and make an event of the room's own noise beside it.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import TypeVar

import numpy as np

from coughsure.features.event_finding.events import SoundEvent
from coughsure.features.event_finding.gate import CUT_FRAMES, FRAME
from coughsure.features.samples import SAMPLE_RATE, Gap, Samples

_MAX_BRIDGED = SAMPLE_RATE // 2  # One cough can span a gap this short, and must count once.
_Event = TypeVar("_Event", bound=SoundEvent)
_Finder = Callable[[Iterable[Samples]], Iterator[_Event]]


def around_gaps(find: _Finder[_Event], blocks: Iterable[Samples]) -> Iterator[_Event]:
    """The events of `find`, with each short `Gap` closed up, and a restart after a long one."""
    for _, pieces in groupby(_heard(blocks), key=itemgetter(0)):
        yield from _Stretch().events(find, pieces)


def _heard(blocks: Iterable[Samples]) -> Iterator[tuple[int, int, Samples]]:
    """Each piece of sound, after the number of long gaps before it and the sample it starts at.

    Beside a gap only whole frames are kept. Their taper then hides the join, which would click.
    """
    position = missing = long_gaps = 0
    rest: Samples = np.empty(0, np.float32)
    for block in blocks:
        position += len(block)
        if isinstance(block, Gap):
            missing, rest = missing + len(block), rest[:0]
            continue
        long_gaps, missing = long_gaps + (missing > _MAX_BRIDGED), 0
        rest = np.concatenate([rest, block]) if len(rest) else block
        rest = rest[(len(rest) - position) % FRAME :]
        if whole := len(rest) // FRAME * FRAME:
            yield long_gaps, position - len(rest), rest[:whole]
            rest = rest[whole:]
    if len(rest):
        yield long_gaps, position - len(rest), rest


class _Stretch:
    """Sound between long gaps, closed up for the gate, with its events put back on the clock."""

    def __init__(self) -> None:
        self._length = 0
        self._joins: list[tuple[int, int]] = []  # a closed-up position, and the samples left out
        self._follows_long_gap = False

    def events(
        self, find: _Finder[_Event], pieces: Iterable[tuple[int, int, Samples]]
    ) -> Iterator[_Event]:
        for event in find(self._closed_up(pieces)):
            # The gate takes so short a recording for one tightly cut sound, even if it is noise.
            if self._follows_long_gap and self._length <= CUT_FRAMES * FRAME:
                return
            start, end = round(event.start_s * SAMPLE_RATE), round(event.end_s * SAMPLE_RATE)
            start, end = self._on_clock(start), self._on_clock(end - 1) + 1
            yield replace(event, start_s=start / SAMPLE_RATE, end_s=end / SAMPLE_RATE)

    def _closed_up(self, pieces: Iterable[tuple[int, int, Samples]]) -> Iterator[Samples]:
        for long_gaps, start, samples in pieces:
            self._follows_long_gap = long_gaps > 0
            if not self._joins or self._joins[-1][1] != start - self._length:
                self._joins.append((self._length, start - self._length))
            self._length += len(samples)
            yield samples

    def _on_clock(self, position: int) -> int:
        return position + self._joins[bisect_right(self._joins, position, key=itemgetter(0)) - 1][1]
