"""Recurrences over the warping paths between sequences, in NumPy alone.

One matrix product gives every frame distance for a block of references. The recurrence then
runs over anti-diagonals, whose cells do not depend on each other, for the whole block at once.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from coughsure.features.samples import Floats

# A block's costs, 32 x 32 x 192 floats for the default sequences, stay in a 1 MB cache.
_BLOCK = 192


def query_terms(queries: Floats) -> Floats:
    """|q - r|² = (q, |q|², 1) · (-2r, 1, |r|²), and this is the first factor."""
    norms = np.square(queries).sum(axis=2, keepdims=True)
    return np.concatenate([queries, norms, np.ones_like(norms)], axis=2, dtype=np.float32)


def reference_terms(references: Floats) -> Floats:
    norms = np.square(references).sum(axis=2, keepdims=True)
    return np.concatenate([-2 * references, np.ones_like(norms), norms], axis=2, dtype=np.float32)


class SequenceIndex:
    """References of shape (count, steps, values), laid out for fast queries."""

    def __init__(self, references: Floats) -> None:
        self._count, self._steps, _ = references.shape
        terms = reference_terms(references)
        self._blocks = [
            np.ascontiguousarray(terms[start : start + _BLOCK].T).reshape(terms.shape[2], -1)
            for start in range(0, self._count, _BLOCK)
        ]

    def _compare(self, queries: Floats, table: "type[PathTable]", lower_triangle: bool) -> Floats:
        terms = query_terms(queries)
        result = np.zeros((len(queries), self._count), dtype=table.dtype)
        for number, block in enumerate(self._blocks):
            start = number * _BLOCK
            warp = table(queries.shape[1], self._steps, block.shape[1] // self._steps)
            for row in range(start if lower_triangle else 0, len(queries)):
                result[row, start : start + _BLOCK] = warp(terms[row], block)
        return result


class PathTable(ABC):
    """A recurrence for one shape of block, with its views of the table made once."""

    dtype: type[np.floating[Any]]
    border: float
    origin: float

    def __init__(self, rows: int, columns: int, width: int) -> None:
        # A first row and column that no path can enter spare the recurrence its edge cases.
        table = np.full((rows + 1, columns + 1, width), self.border, dtype=self.dtype)
        table[0, 0] = self.origin
        self._cells = table[1:].reshape(rows, -1)[:, width:]
        self._end = table[-1, -1]
        cells = table.reshape(-1, width)
        scratch = np.empty((min(rows, columns), width), dtype=self.dtype)
        self._diagonals = []
        for diagonal in range(2, rows + columns + 1):
            first, last = max(1, diagonal - columns), min(rows, diagonal - 1)
            start, stop = first * columns + diagonal, last * columns + diagonal + 1
            views = [
                cells[start - back : stop - back : columns]
                for back in (0, 1, columns + 1, columns + 2)
            ]
            self._diagonals.append((*views, scratch[: last - first + 1]))

    @abstractmethod
    def __call__(self, query: Floats, block: Floats) -> Floats:
        """One value for each reference. `query @ block` gives the squared frame distances."""
