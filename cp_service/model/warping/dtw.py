"""Dynamic time warping from a few sequences to thousands of references.

The distances are tslearn's: the root of the least sum of squared frame distances along a path.
A small C module computes them where the install could compile it, and NumPy does elsewhere.
"""

import numpy as np

from coughsure.cp_service.model.warping.paths import (
    PathTable,
    SequenceIndex,
    query_terms,
    reference_terms,
)
from coughsure.features.samples import Floats

try:
    from coughsure.cp_service.model.warping import _dtw
except ImportError:
    COMPILED = False
else:
    COMPILED = True


class CompiledDtwIndex:
    """References of shape (count, steps, values), in blocks as wide as a vector register."""

    def __init__(self, references: Floats) -> None:
        self._count, steps, _ = references.shape
        terms = np.pad(
            reference_terms(references), ((0, -self._count % _dtw.LANES), (0, 0), (0, 0))
        )
        blocks = terms.reshape(-1, _dtw.LANES, steps, terms.shape[2])
        self._blocks = _aligned(blocks.transpose(0, 2, 3, 1))

    def squared_distances(self, queries: Floats, *, lower_triangle: bool = False) -> Floats:
        """Shape (queries, references). `lower_triangle` may leave the rest at zero."""
        count, steps, terms, lanes = self._blocks.shape
        if queries.shape[2] + 2 != terms:
            raise ValueError("the queries and the references differ in their values per step")
        result = np.zeros((len(queries), count * lanes), np.float32)
        prepared = np.ascontiguousarray(query_terms(queries))
        if lower_triangle:
            for row, query in enumerate(prepared):
                _dtw.warp(query, self._blocks, result[row, : row + lanes], steps, terms)
        elif len(queries):
            _dtw.warp(prepared, self._blocks, result, steps, terms, len(queries))
        return result[:, : self._count].clip(0)  # rounding can leave twins just below zero


class NumpyDtwIndex(SequenceIndex):
    def squared_distances(self, queries: Floats, *, lower_triangle: bool = False) -> Floats:
        return self._compare(queries, _BestPath, lower_triangle).clip(0)


DtwIndex = CompiledDtwIndex | NumpyDtwIndex


def dtw_index(references: Floats) -> DtwIndex:
    return CompiledDtwIndex(references) if COMPILED else NumpyDtwIndex(references)


def pairwise_squared_dtw(sequences: Floats) -> Floats:
    """Squared distances among sequences, for half the work. Shape (count, count)."""
    lower = np.tril(dtw_index(sequences).squared_distances(sequences, lower_triangle=True), -1)
    return lower + lower.T


def _aligned(values: Floats) -> Floats:
    """A contiguous copy that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(values.size + 16, np.float32)
    copy = spare[-spare.ctypes.data % 64 // 4 :][: values.size].reshape(values.shape)
    copy[:] = values
    return copy


class _BestPath(PathTable):
    dtype, border, origin = np.float32, np.inf, 0

    def __call__(self, query: Floats, block: Floats) -> Floats:
        np.matmul(query, block, out=self._cells)
        for here, left, above, corner, best in self._diagonals:
            np.minimum(left, above, out=best)
            np.minimum(best, corner, out=best)
            here += best
        return self._end
