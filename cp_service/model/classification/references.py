"""Training clips as a model keeps them, and the distances from new clips to them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from coughsure.cp_service.model.warping.dtw import DtwIndex, dtw_index, pairwise_squared_dtw
from coughsure.features.samples import Floats

Arrays = dict[str, NDArray[Any]]

# Values are kept in whole quarters of a standard deviation. That adds 0.5% to their variance,
# and lets a clip compress to under a kilobyte.
_STEPS_PER_DEVIATION = 4
_VECTOR_LIMIT = 4 * _STEPS_PER_DEVIATION  # one wild value must not outweigh all the others
_TYPICAL_SAMPLE = 200
_BLOCK = 64


@dataclass(frozen=True)
class References:
    """One field of the training records: vectors, or sequences for DTW."""

    codes: NDArray[np.int8]
    centre: Floats
    step: Floats
    typical: Floats  # the median squared distance between two training clips

    @classmethod
    def fit(cls, values: Floats, *, keep_weights: bool = False) -> Self:
        """Standardise each value apart, unless told to keep their weights, as sequences do."""
        rows = values.reshape(-1, values.shape[-1])
        centre, variance = rows.mean(axis=0), rows.var(axis=0)
        deviation = np.sqrt(variance.mean() if keep_weights or values.ndim == 3 else variance)
        step = np.where(deviation > 1e-6, deviation, 1) / np.float32(_STEPS_PER_DEVIATION)
        empty = cls(np.empty(0, np.int8), centre, step, np.ones((), np.float32))
        unscaled = replace(empty, codes=empty.scaled(values).round().astype(np.int8))
        sample = unscaled.subset(np.arange(0, len(values), len(values) // _TYPICAL_SAMPLE + 1))
        distances = sample.among_themselves()
        apart = distances[distances > 0]
        return replace(unscaled, typical=np.array(np.median(apart) if apart.size else 1, "f4"))

    def scaled(self, values: Floats) -> Floats:
        limit = _VECTOR_LIMIT if self.step.ndim else np.iinfo(np.int8).max
        return ((values - self.centre) / self.step).clip(-limit, limit)

    def subset(self, indices: NDArray[np.intp]) -> Self:
        return replace(self, codes=self.codes[indices])

    def distances_from(self, values: Floats) -> Floats:
        """Squared distances, with the typical one at 1. Shape (values, references)."""
        return self._index.squared_distances(self.scaled(values)) / self.typical

    def among_themselves(self) -> Floats:
        if self.codes.ndim == 3:
            return pairwise_squared_dtw(self.codes.astype(np.float32)) / self.typical
        return self._index.squared_distances(self.codes.astype(np.float32)) / self.typical

    @cached_property
    def _index(self) -> "DtwIndex | _EuclideanIndex":
        codes = self.codes.astype(np.float32)
        return dtw_index(codes) if codes.ndim == 3 else _EuclideanIndex(codes)


class _EuclideanIndex:
    """References in small blocks. Given them all, BLAS would repack them for every few queries."""

    def __init__(self, references: Floats) -> None:
        self._norms = np.square(references).sum(axis=1)
        padded = np.pad(references, ((0, -len(references) % _BLOCK), (0, 0)))
        blocks = padded.reshape(-1, _BLOCK, references.shape[1])
        self._blocks = np.ascontiguousarray(blocks.swapaxes(1, 2))

    def squared_distances(self, queries: Floats) -> Floats:
        products = np.empty((len(queries), len(self._blocks), _BLOCK), np.float32)
        np.matmul(-2 * queries, self._blocks, out=products.swapaxes(0, 1))
        distances = products.reshape(len(queries), -1)[:, : len(self._norms)]
        distances += np.square(queries).sum(axis=1, keepdims=True) + self._norms
        return distances.clip(0)


_PARTS = ("codes", "centre", "step", "typical")


def references_to_arrays(references: dict[str, References]) -> Arrays:
    return {
        f"{field}.{part}": getattr(kept, part)
        for field, kept in references.items()
        for part in _PARTS
    }


def references_from_arrays(arrays: Arrays) -> dict[str, References]:
    fields = [name.removesuffix(".codes") for name in arrays if name.endswith(".codes")]
    return {field: References(*(arrays[f"{field}.{part}"] for part in _PARTS)) for field in fields}
