"""Cuturi's global alignment kernel (GAK), with tslearn's values.

DTW takes the best path through the frames. GAK sums over all of them, which makes it positive
semi-definite. tslearn computes one pair at a time, and cross-validation needs millions.
"""

import numpy as np

from coughsure.cp_service.model.warping.paths import PathTable, SequenceIndex
from coughsure.features.samples import Floats


class GakIndex(SequenceIndex):
    """References of shape (count, steps, values). Sums fit a double for up to 400 steps."""

    def __init__(self, references: Floats, sigma: float) -> None:
        self._scale = np.float32(1 / (np.sqrt(2) * sigma))
        super().__init__(references * self._scale)
        self._norms = _norms(references * self._scale)

    def kernel(self, queries: Floats, *, lower_triangle: bool = False) -> Floats:
        """From 0 to 1. Shape (queries, references). `lower_triangle` may leave the rest at zero."""
        scaled = queries * self._scale
        sums = self._compare(scaled, _AllPaths, lower_triangle)
        sums /= self._norms
        sums /= _norms(scaled)[:, None]
        return sums


def pairwise_gak(sequences: Floats, sigma: float) -> Floats:
    """The kernel among sequences, for half the work. Shape (count, count)."""
    lower = np.tril(GakIndex(sequences, sigma).kernel(sequences, lower_triangle=True), -1)
    return lower + lower.T + np.eye(len(lower))


def _norms(sequences: Floats) -> Floats:
    """The root of each sequence's sum over paths against itself."""
    count, steps, _ = sequences.shape
    squares = np.square(sequences).sum(axis=2)
    costs = squares[:, :, None] + squares[:, None] - 2 * sequences @ sequences.mT
    return np.sqrt(_AllPaths(steps, steps, count).total(costs.reshape(count, -1).T))


class _AllPaths(PathTable):
    dtype, border, origin = np.float64, 0, 1

    def __call__(self, query: Floats, block: Floats) -> Floats:
        return self.total(query @ block)

    def total(self, costs: Floats) -> Floats:
        """The sum over paths. Overwrites `costs`, which spares the cache two more arrays."""
        alike = np.exp(np.negative(costs, out=costs), out=costs)
        alike /= 2 - alike
        self._cells[:] = alike.reshape(self._cells.shape)
        for here, left, above, corner, arriving in self._diagonals:
            np.add(left, above, out=arriving)
            arriving += corner
            here *= arriving
        return self._end
