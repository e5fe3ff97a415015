"""A small convolutional network, run in NumPy: levels in, a learned frame for each 32 ms out."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided

from coughsure.features.samples import Floats

FRAMES_PER_STEP = 2
# Each halves the bands. The kernel's frames and bands, and then its stride in time.
SPECTRAL_LAYERS = ((5, 5, FRAMES_PER_STEP), (3, 3, 1), (3, 3, 1))
DILATIONS = (1, 2, 4, 8, 12)
REACH = 3 + sum(DILATIONS)  # steps on either side that a learned frame depends on
NAME_PREFIX = "learned-"


class Phase(IntEnum):
    """What the encoder is taught to tell of each step."""

    OTHER = 0
    COUGH_ONSET = 1
    COUGH = 2
    SNEEZE_ONSET = 3
    SNEEZE = 4


@dataclass(frozen=True, eq=False)
class Encoder:
    """`weights` has a matrix for each layer, whose last row is the bias."""

    weights: Mapping[str, Floats]

    @cached_property
    def name(self) -> str:
        """The name of its feature set. Records from other weights mean something else."""
        digest = hashlib.sha256()
        for _, matrix in sorted(self.weights.items()):
            digest.update(matrix.astype("<f4").tobytes())
        return NAME_PREFIX + digest.hexdigest()[:8]

    def frames(self, levels: Floats) -> Floats:
        """Shape (steps, values). Step n is centred on frame 2n of `levels`."""
        maps = levels[:, :, None]
        for number, layer in enumerate(SPECTRAL_LAYERS):
            patches = _patches(maps, *layer)
            flat = self._rectified(f"spectral{number}", patches.reshape(-1, patches.shape[2]))
            maps = flat.reshape(*patches.shape[:2], -1)
        hidden = self._rectified("across", maps.reshape(len(maps), -1))
        for number, dilation in enumerate(DILATIONS):
            hidden += self._rectified(f"temporal{number}", _neighbours(hidden, dilation))
        return self._linear("frames", hidden)

    def chances(self, frames: Floats) -> Floats:
        """Of each `Phase`, at each step."""
        logits = self._linear("phases", frames)
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def _linear(self, layer: str, values: Floats) -> Floats:
        result = values @ self.weights[layer][:-1]
        result += self.weights[layer][-1]
        return result

    def _rectified(self, layer: str, values: Floats) -> Floats:
        result = self._linear(layer, values)
        return np.maximum(result, 0, out=result)


def _patches(maps: Floats, frames: int, bands: int, stride: int) -> Floats:
    """What a kernel covers at each place. Shape (time, bands / 2, frames * bands * channels)."""
    length, width, channels = maps.shape
    padded = np.zeros((length + frames - 1, width + bands - 1, channels), np.float32)
    padded[frames // 2 :, bands // 2 :][:length, :width] = maps
    by_frame, by_band, by_channel = padded.strides
    shape = (-(-length // stride), width // 2, frames, bands * channels)
    view = as_strided(padded, shape, (stride * by_frame, 2 * by_band, by_frame, by_channel))
    return view.reshape(*shape[:2], -1)


def _neighbours(hidden: Floats, dilation: int) -> Floats:
    """Each step between an earlier and a later one."""
    joined = np.zeros((len(hidden), 3, hidden.shape[1]), np.float32)
    joined[dilation:, 0], joined[:, 1] = hidden[:-dilation], hidden
    joined[:-dilation, 2] = hidden[dilation:]
    return joined.reshape(len(hidden), -1)
