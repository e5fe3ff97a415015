"""Which frames of a window hold sound events: SymDetector's gate (Sun et al. 2015), widened.

Levels are measured above the window's noise floor, band by band. As published, steady noise 20 dB
under a cough lifts every frame over half the mean, and the window passes for ambient. A window may
also hold several events, because coughs come in bouts.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

FRAME = 800  # 50 ms
WINDOW_FRAMES = 80
MAX_EVENT_FRAMES = 20

_BAND_STARTS_HZ = np.array([160, 400, 800, 1500, 2500, 4000])
_OVER_800_HZ, _OVER_2500_HZ = slice(2, None), slice(4, None)
_RAMP = np.interp(np.arange(FRAME), [0, 80, FRAME - 80, FRAME], [0, np.pi / 2, np.pi / 2, 0])
_TAPER = np.square(np.sin(_RAMP), dtype=np.float32)

# What stands out from the background. Ratios are of power, unless they are named for a level.
_SILENCE_LEVEL = 1e-5
_NEGLIGIBLE_FLOOR = 0.01  # of the peak: a floor under this hardly counts against its band
_LEVEL_OVER_FLOOR = 4.0
_RISE, _RISING_BANDS = 1.6, 2
_LEVEL_OVER_MEAN = 1.2
_LEVEL_OVER_TALK = 0.8
_TALK_SHARE = 0.3
_TALK_WEIGHT = 0.5
_TALK_FADE = 0.8  # for each window: a loud conversation must not mute the rest of the day
CUT_FRAMES, _CUT_FLOOR = 12, 0.01  # so short a recording may have no quiet in it

# Where one event ends and the next begins. Gaps are in frames, from onset to onset.
_VALLEY_LEVEL = 0.25  # a dip of 12 dB parts two events
_JUMP, _JUMP_GAP = 6.0, 3
_PRELUDE_GAP, _PRELUDE_ENERGY = 6, 0.1
_MIN_ONSET_GAP = 5  # a cough's voiced second sound comes sooner than another cough
_TAIL_ENERGY = 0.6  # or one frame later, if it follows unbroken and is weaker than this
_DULL_GAP, _DULL_FRAMES, _DULL_ENERGY = 8, 3, 0.5  # or later still, if it is brief and dull

_Flags = NDArray[np.bool_]


def framed(samples: Samples) -> Samples:
    """The whole frames. Shape (frames, samples)."""
    return samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)


def band_rms(samples: Samples) -> Floats:
    """Of each whole frame, without hum. Shape (frames, bands)."""
    frames = framed(samples)
    spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * _TAPER, norm="forward")
    power = np.square(np.abs(spectra))
    return np.sqrt(2 * np.add.reduceat(power, _BAND_STARTS_HZ * FRAME // SAMPLE_RATE, axis=1))


class Gate:
    """Takes windows in order, and remembers how loudly the wearer talks."""

    def __init__(self) -> None:
        self._talk_rms = 0.0

    def events(self, rms: Floats) -> list[range]:
        """The frames of each event, from a window's `band_rms`, or from one RMS for each frame."""
        power = _as_whole_window(np.square(rms, dtype=float).reshape(len(rms), -1))
        ordered = np.sort(power, axis=0) + (_SILENCE_LEVEL / 10) ** 2
        floors = ordered[len(power) // 10]
        # What fills out a short recording is too even to show how its background swings.
        medians = ordered[max(len(power) // 2, len(power) - len(rms) + len(rms) // 4)]
        excess = (power - floors).clip(0)
        loudness = np.sqrt(excess.sum(axis=1))
        # A noisy band counts for less, so that rumble or hiss hides nothing in the others.
        weights = 1 / (floors + _NEGLIGIBLE_FLOOR * excess.max())
        levels = np.sqrt(excess @ weights)
        mean_level = levels.mean()
        audible = levels > max(mean_level / 2, np.sqrt(floors @ weights))

        self._talk_rms *= _TALK_FADE
        peaks = loudness > _LEVEL_OVER_FLOOR * np.sqrt(floors.sum())
        peaks |= _rises(power, floors, medians)
        peaks &= loudness > max(_LEVEL_OVER_TALK * self._talk_rms, _SILENCE_LEVEL)
        peaks &= levels > _LEVEL_OVER_MEAN * mean_level
        if np.count_nonzero(audible) / len(audible) >= _TALK_SHARE:
            self._talk_rms += _TALK_WEIGHT * (loudness.mean() - self._talk_rms)
        if not peaks.any():
            return []

        excess *= weights
        # The rest goes frame by frame, at which lists are several times faster than arrays.
        heights, jumps, is_peak = levels.tolist(), _jumps(excess).tolist(), peaks.tolist()
        bursts = [part for run in _runs(audible) for part in _split(heights, jumps, run)]
        bursts = [burst for burst in bursts if any(is_peak[burst.start : burst.stop])]
        return [_around_peak(heights, event) for event in _join(excess, bursts)]


def _as_whole_window(power: Floats) -> Floats:
    """A short recording is taken to go on as quietly as it ever was, and a tight cut more so."""
    if len(power) >= WINDOW_FRAMES:
        return power
    quiet = power[power.sum(axis=1).argmin()]
    if len(power) <= CUT_FRAMES:
        quiet = np.minimum(quiet, _CUT_FLOOR * power.max(axis=0))
    return np.vstack([power, np.tile(quiet, (WINDOW_FRAMES - len(power), 1))])


def _rises(power: Floats, floors: Floats, medians: Floats) -> _Flags:
    """Frames that, with the next, clear the background's own swing in more than one band.

    The steadier the background, the less it takes.
    """
    high = power > _RISE * medians * (medians / floors)
    bands = (high[:-1] & high[1:]).sum(axis=1)
    return np.append(bands >= min(_RISING_BANDS, power.shape[1]), False)


def _jumps(power: Floats) -> _Flags:
    """Frames far brighter than 100 and 150 ms before: a cough that breaks into another sound."""
    bright = np.append(np.zeros(3), power[:, _OVER_800_HZ].sum(axis=1))
    return bright[3:] > _JUMP * np.maximum(bright[:-3], bright[1:-2])


def _runs(flags: _Flags) -> Iterator[range]:
    padded = np.concatenate([[False], flags, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return map(range, edges[::2], edges[1::2])


def _split(levels: list[float], jumps: list[bool], run: range) -> Iterator[range]:
    """Cut a run at each jump, and at each valley that lies far under the peaks on both sides."""
    start = valley = run.start
    peak = 0.0
    for frame in run:
        if levels[valley] < _VALLEY_LEVEL * min(peak, levels[frame]):
            yield range(start, valley + 1)
            start, peak = valley + 1, 0.0
        elif jumps[frame] and frame - start >= _JUMP_GAP:
            yield range(start, frame)
            start, peak = frame, 0.0
        if levels[frame] > peak:
            peak, valley = levels[frame], frame
        elif levels[frame] < levels[valley]:
            valley = frame
    yield range(start, run.stop)


def _join(power: Floats, bursts: list[range]) -> list[range]:
    events: list[range] = []
    for burst in bursts:
        if events and _is_prelude(power, events[-1], burst):
            events.pop()
        elif events and _is_second_sound(power, events[-1], burst):
            burst = range(events.pop().start, burst.stop)
        events.append(burst)
    return events


def _is_prelude(power: Floats, event: range, burst: range) -> bool:
    """A breath or a syllable just before a far stronger sound would give it a false onset."""
    is_close = burst.start - event.start <= _PRELUDE_GAP
    return is_close and _energy(power, event) < _PRELUDE_ENERGY * _energy(power, burst)


def _is_second_sound(power: Floats, event: range, burst: range) -> bool:
    gap = burst.start - event.start
    if gap < _MIN_ONSET_GAP:
        return True
    if burst.start > event.stop + 1:  # between two coughs, the sound dies away
        return False
    if (
        gap == _MIN_ONSET_GAP
        and burst.start == event.stop
        and _energy(power, burst) < _TAIL_ENERGY * _energy(power, event)
    ):
        return True
    is_brief = gap <= _DULL_GAP and len(burst) <= _DULL_FRAMES
    hiss = power[:, _OVER_2500_HZ]
    return is_brief and _energy(hiss, burst) < _DULL_ENERGY * _energy(hiss, event)


def _energy(power: Floats, frames: range) -> float:
    return float(power[frames.start : frames.stop].sum())


def _around_peak(levels: list[float], event: range) -> range:
    """At most a second, from where the event first comes within 20 dB of its peak."""
    peak = max(event, key=levels.__getitem__)
    onset = next(frame for frame in event if levels[frame] > levels[peak] / 10)
    start = max(onset, min(peak - 6, event.stop - MAX_EVENT_FRAMES))
    return range(start, event.stop)[:MAX_EVENT_FRAMES]
