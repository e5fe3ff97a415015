"""What is known of each frame of a recording: the set of phases that it may be in.

Few recordings have their coughs timed. In the rest, a frame that is in doubt allows several
phases, and so teaches nothing that might be false.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from coughsure.features.describing.frames import FRAME_RATE
from coughsure.features.encoding.encoder import Phase
from coughsure.features.encoding.levels import bels
from coughsure.features.event_finding.events import SoundEvent
from coughsure.features.samples import Floats

Marks = NDArray[np.uint8]  # a bit for each phase
Span = tuple[int, int]  # frames

OTHER, COUGH_ONSET, COUGH, SNEEZE_ONSET, SNEEZE = (np.uint8(1 << phase) for phase in Phase)
ONSETS = COUGH_ONSET | SNEEZE_ONSET

# In frames from the onset: those that must be marked, and those that may be.
_SURE, _NEAR = (-1, 3), (-5, 7)
_FADE = 8
_STRONG_SHARE = 0.1  # of the strongest event's energy
_OWN_SOUND_S = 0.45  # a burst that comes sooner after another may be its second sound
_BRIGHT = slice(20, None)  # bands over 1 kHz


def nothing_marked(length: int) -> Marks:
    return np.full(length, OTHER)


def is_onset(marks: Marks) -> NDArray[np.bool_]:
    return (marks & ~ONSETS) == 0


def timed_marks(length: int, coughs: Iterable[Span], sneezes: Iterable[Span] = ()) -> Marks:
    """For a recording in which everything else is known to be another sound."""
    marks = nothing_marked(length)
    _mark(marks, list(sneezes), SNEEZE_ONSET, SNEEZE)
    _mark(marks, list(coughs), COUGH_ONSET, COUGH)
    return marks


def untimed_marks(
    length: int, sure: Sequence[Span], doubtful: Iterable[Span], *, of_sneezes: bool = False
) -> Marks:
    onset, rest = (SNEEZE_ONSET, SNEEZE) if of_sneezes else (COUGH_ONSET, COUGH)
    marks = nothing_marked(length) | rest
    for start, end in doubtful:
        marks[max(0, start + _NEAR[0]) : end] |= onset
    _mark(marks, sure, onset, rest)
    return marks


def guess_coughs(events: Sequence[SoundEvent], power: Floats) -> tuple[list[Span], list[Span]]:
    """The gate's events in a file of coughs: those that surely begin one, and the rest."""
    sure: list[Span] = []
    doubtful: list[Span] = []
    strong, last_s = {event.start_s for event in _strong(events)}, -np.inf
    for event in events:
        start, end = frames_of(event.start_s, event.end_s)
        is_sure = event.start_s in strong and event.start_s - last_s >= _OWN_SOUND_S
        (sure if is_sure else doubtful).append((_steepest_rise(power, start), end))
        last_s = event.start_s if event.start_s in strong else last_s
    return sure, doubtful


def guess_sneezes(events: Sequence[SoundEvent], power: Floats) -> tuple[list[Span], list[Span]]:
    """A sneeze is marked where its brightest burst begins, and not at the breath before it."""
    spans = [frames_of(event.start_s, event.end_s) for event in _strong(events)]
    if not spans:
        return [], []
    bright = power[:, _BRIGHT].sum(axis=1)
    start, end = max(spans, key=lambda span: bright[span[0] : span[1]].sum())
    peak = start + int(np.convolve(bright, np.ones(5), mode="same")[start:end].argmax())
    faint = np.flatnonzero(bright[start:peak] < bright[start:end].max() / 20)
    onset = start + (int(faint[-1]) if len(faint) else 0)
    others = [span for span in spans if abs(span[0] - onset) > FRAME_RATE / 2]
    return [(_steepest_rise(power, onset), end)], others


def frames_of(start_s: float, end_s: float) -> Span:
    return round(start_s * FRAME_RATE), round(end_s * FRAME_RATE)


def _strong(events: Sequence[SoundEvent]) -> list[SoundEvent]:
    least = _STRONG_SHARE * max((event.energy for event in events), default=0)
    return [event for event in events if event.energy >= least]


def _steepest_rise(power: Floats, frame: int) -> int:
    """The gate's frames are 50 ms long, which is too coarse for an onset."""
    first = max(0, frame - 3)
    nearby = power[first : frame + 6]
    rises = np.diff(bels(nearby + nearby.max() / 1e4).mean(axis=1))
    return first + 1 + int(rises.argmax()) if len(rises) and frame else frame


def _mark(marks: Marks, spans: Sequence[Span], onset: np.uint8, rest: np.uint8) -> None:
    for start, end in spans:
        marks[max(start, end - _FADE) : end + _FADE] |= rest
    for start, end in spans:
        marks[start : max(start, end - _FADE)] = rest
    for start, _ in spans:
        marks[max(0, start + _NEAR[0]) : start + _NEAR[1]] |= onset | rest
        marks[max(0, start + _SURE[0]) : start + _SURE[1]] = onset
