"""Clipping, told by a wave's shape, since resampling and codecs blur its flat tops."""

import numpy as np

from coughsure.features.quality.frames import PER_SECOND
from coughsure.features.samples import Samples

_LOUD_POWER = 0.01  # -20 dB
_CLIPPED_KURTOSIS = 1.4  # Noise has 3, a pure tone 1.5, and a square wave 1.
_LEAST_S, _LEAST_SHARE = 0.25, 0.1


class Clipping:
    def __init__(self) -> None:
        self._loud = self._clipped = 0

    def add(self, frames: Samples) -> None:
        """Shape (frames, samples)."""
        loud = frames[np.einsum("ij,ij->i", frames, frames) > _LOUD_POWER * frames.shape[1]]
        power = np.square(loud - loud.mean(axis=1, keepdims=True), dtype=float)
        is_flat = np.square(power).mean(axis=1) < _CLIPPED_KURTOSIS * power.mean(axis=1) ** 2
        self._loud += len(loud)
        self._clipped += int(is_flat.sum())

    @property
    def clipped_s(self) -> float:
        return self._clipped / PER_SECOND

    @property
    def is_common(self) -> bool:
        """One slammed door in a night is no reason to warn."""
        return self.clipped_s >= _LEAST_S and self._clipped >= _LEAST_SHARE * self._loud
