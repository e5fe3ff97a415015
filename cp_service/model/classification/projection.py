"""The few directions in which summaries tell of the sound, and not of how it was recorded."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from coughsure.cp_service.model.classification.references import Arrays
from coughsure.features.samples import Floats

_LIMIT = 4  # deviations: one wild value must not outweigh all the others
_SHRINKAGE = 0.1
_BLOCK = 8192
_PARTS = ("centre", "scale", "axes")


@dataclass(frozen=True)
class Projection:
    centre: Floats
    scale: Floats
    axes: Floats  # (values, axes)

    @classmethod
    def fit(cls, values: Floats, groups: NDArray[np.intp], count: int) -> Self:
        """Fisher's axes, with each original sound and its varied copies as a class of its own.

        What differs between the copies is shrunk, and the `count` directions in which the
        originals then differ most are kept. `groups` numbers the originals from 0.
        """
        centre, deviation = values.mean(axis=0, dtype=float), values[::4].std(axis=0)
        width = len(centre)
        plain = cls(centre.astype("f4"), np.where(deviation > 1e-6, deviation, 1), np.eye(width))
        sizes = np.bincount(groups)[:, None]
        sums, total = np.zeros((len(sizes), width)), np.zeros((width, width))
        for start in range(0, len(values), _BLOCK):
            block = plain._standardised(values[start : start + _BLOCK])
            np.add.at(sums, groups[start : start + _BLOCK], block)
            total += block.T @ block / len(values)
        between = (sums / sizes).T @ sums / len(values)
        spreads, directions = np.linalg.eigh(total - between)
        whitening = directions / np.sqrt(spreads.clip(0) + _SHRINKAGE)
        strongest = np.linalg.eigh(whitening.T @ between @ whitening)[1][:, -count:]
        return cls(plain.centre, plain.scale, (whitening @ strongest).astype("f4"))

    def __call__(self, values: Floats) -> Floats:
        blocks = (values[start : start + _BLOCK] for start in range(0, len(values), _BLOCK))
        return np.concatenate([self._standardised(block) @ self.axes for block in blocks])

    def to_arrays(self) -> Arrays:
        return {f"projection.{part}": getattr(self, part) for part in _PARTS}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self | None:
        if "projection.axes" not in arrays:
            return None
        return cls(*(arrays[f"projection.{part}"] for part in _PARTS))

    def _standardised(self, values: Floats) -> Floats:
        return ((values - self.centre) / self.scale).clip(-_LIMIT, _LIMIT)
