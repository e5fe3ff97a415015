"""The sound events in a recording of any length, in constant memory. NumPy only."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from coughsure.features.event_finding.gate import FRAME, WINDOW_FRAMES, Gate, band_rms
from coughsure.features.samples import SAMPLE_RATE, Samples

_WINDOW = WINDOW_FRAMES * FRAME
_HOP = 3 * SAMPLE_RATE
_HANDOVER = _HOP + 4 * FRAME  # the next window sees more of an event that starts here or later
_JUDGED_S = 5
LEAD, TAIL = FRAME, 2 * FRAME


@dataclass(frozen=True)
class SoundEvent:
    """`samples` start 50 ms early and end 100 ms late, where the recording allows."""

    start_s: float
    end_s: float
    samples: Samples

    @property
    def energy(self) -> float:
        return len(self.samples) * float(self.samples.var())


def find_events(blocks: Iterable[Samples]) -> Iterator[SoundEvent]:
    """Yield events in order, at most 4 s after they end. How the blocks are cut does not matter."""
    gate, taken_until = Gate(), 0
    rms, rms_offset = band_rms(np.empty(0, np.float32)), 0
    for offset, window, onsets in _windows(blocks):
        shared = rms[(offset - rms_offset) // FRAME :]  # with the window before
        rms, rms_offset = np.concatenate([shared, band_rms(window[len(shared) * FRAME :])]), offset
        for frames in gate.events(rms):
            start, end = offset + frames.start * FRAME, offset + frames.stop * FRAME
            # The next window would miss the start of a bout, and could run its coughs together.
            goes_on = onsets.stop <= start <= taken_until + TAIL <= end < offset + _WINDOW - TAIL
            # Two windows can see one event, and need not agree on its edges.
            if (start in onsets or goes_on) and (start + end) / 2 > taken_until:
                start, taken_until = max(start, taken_until), end
                samples = window[max(0, start - offset - LEAD) : end - offset + TAIL]
                yield SoundEvent(start / SAMPLE_RATE, end / SAMPLE_RATE, samples.copy())


def _windows(blocks: Iterable[Samples]) -> Iterator[tuple[int, Samples, range]]:
    """Windows of 4 s that overlap by 1 s: where each starts, and the onsets that it answers for.

    The last one reaches further back, so that it too has 4 s from which to tell the background.
    """
    offset, earliest = 0, 0
    passed = buffer = np.empty(0, np.float32)
    for block in blocks:
        buffer = np.concatenate([buffer, block], dtype=np.float32)
        while len(buffer) >= _WINDOW:
            yield offset, buffer[:_WINDOW], range(earliest, offset + _HANDOVER)
            offset, passed, buffer = offset + _HOP, buffer[:_HOP], buffer[_HOP:]
            earliest = offset + FRAME  # what sounds in a window's first frame began before it
    if len(buffer) >= 2 * FRAME:
        past = passed[len(buffer) // FRAME * FRAME - _WINDOW :]
        yield offset - len(past), np.append(past, buffer), range(earliest, offset + len(buffer))


def foremost(events: Sequence[SoundEvent], duration_s: float) -> list[int]:
    """Which events speak for a clip: those in 5 s around the strongest, and that one first."""
    order = sorted(range(len(events)), key=lambda index: -events[index].energy)
    if not order:
        return []
    start_s = max(0, min(events[order[0]].start_s - 0.4 * _JUDGED_S, duration_s - _JUDGED_S))
    return [index for index in order if start_s <= events[index].start_s < start_s + _JUDGED_S]
