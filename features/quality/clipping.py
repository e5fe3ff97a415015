"""Tells clipping by a wave's shape, since codecs blur its flat tops, and mends it."""

import numpy as np

from coughsure.features.event_finding.gate import FRAME, framed
from coughsure.features.quality.frames import PER_SECOND, Flags, runs_of
from coughsure.features.samples import Samples

_LOUD_POWER = 0.01  # -20 dB
_CLIPPED_KURTOSIS = 1.4  # Noise has 3, a pure tone 1.5, and a square wave 1.
_LEAST_S, _LEAST_SHARE = 0.25, 0.1
_LEAST_FRAMES_TO_MEND = 3
_TOP_PERCENTILE = 85  # A flat frame spends over a sixth of its time at each end.
_NEAR_TOP = 0.8  # Resampling and codecs leave a ripple on the top.
_LONGEST_ARC = 16  # samples: over a longer flat top, the edges say little about the height


class Clipping:
    def __init__(self) -> None:
        self._loud = self._clipped = 0

    def add(self, frames: Samples) -> None:
        """Shape (frames, samples)."""
        loud, is_flat = _loud_frames(frames)
        self._loud += len(loud)
        self._clipped += int(is_flat.sum())

    @property
    def clipped_s(self) -> float:
        return self._clipped / PER_SECOND

    @property
    def is_common(self) -> bool:
        """One slammed door in a night is no reason to warn."""
        return self.clipped_s >= _LEAST_S and self._clipped >= _LEAST_SHARE * self._loud


def is_clipped(samples: Samples) -> bool:
    return bool(_loud_frames(framed(samples))[1].sum() >= _LEAST_FRAMES_TO_MEND)


def with_peaks_restored(samples: Samples) -> Samples:
    """Put an arc on each flat top, as steep as its edges. Only heavy clipping is touched."""
    loud, is_flat = _loud_frames(framed(samples))
    if is_flat.sum() < _LEAST_FRAMES_TO_MEND:
        return samples
    restored = samples.copy()
    for sign in (1, -1):
        top = _NEAR_TOP * np.percentile(sign * loud[is_flat], _TOP_PERCENTILE)
        first, after = (runs_of(sign * samples[2:-2] >= top) + 2).T
        steps, lengths = np.abs(np.diff(samples)), after - first
        slopes = np.maximum(steps[first - 1], steps[first - 2])
        slopes += np.maximum(steps[after - 1], steps[after])
        heights = slopes / 4 * np.minimum(lengths + 1, _LONGEST_ARC)
        run = np.repeat(np.arange(len(lengths)), lengths)
        within = np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]
        share = (within + 1) / (lengths[run] + 1)
        restored[first[run] + within] += sign * heights[run] * share * (1 - share)
    return restored


def _loud_frames(frames: Samples) -> tuple[Samples, Flags]:
    """With whether each is flattened."""
    loud = frames[np.einsum("ij,ij->i", frames, frames) > _LOUD_POWER * FRAME]
    power = np.square(loud - loud.mean(axis=1, keepdims=True), dtype=float)
    return loud, np.square(power).mean(axis=1) < _CLIPPED_KURTOSIS * power.mean(axis=1) ** 2
