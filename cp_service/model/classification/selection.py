"""The classifiers of Uwaoma and Mansingh (2017): a few summaries, then k-NN, SVM or forest."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from coughsure.cp_service.model.classification.estimator import Classifier, weighted_fields
from coughsure.cp_service.model.classification.forest import Forest
from coughsure.cp_service.model.classification.knn import EuclideanKnn
from coughsure.cp_service.model.classification.references import Arrays
from coughsure.cp_service.model.classification.svm import DtwSvm
from coughsure.features.descriptors import Records, as_records
from coughsure.features.samples import Floats

_KEEP = 8


def select_columns(values: Floats, targets: NDArray[np.intp], keep: int) -> NDArray[np.intp]:
    """Up to `keep` columns, best first, that follow the class and repeat each other little.

    Each step adds the column that gives the set most merit: the sum of its correlations with the
    class, over the root of the sum of those within it. A constant column comes last.
    """
    if not isinstance(keep, int) or keep < 1:
        raise ValueError("keep must be a whole number, 1 or more")
    centred = values - values.mean(axis=0, dtype=float)
    units = centred / np.linalg.norm(centred, axis=0).clip(1e-12)
    classes = (units[targets == target] for target in np.unique(targets))
    relevance = np.sqrt(sum(len(own) * np.square(own.mean(axis=0)) for own in classes))
    overlap = np.abs(units.T @ units)
    chosen: list[int] = []
    for _ in range(min(keep, len(overlap))):
        within = overlap[np.ix_(chosen, chosen)].sum() + 2 * overlap[chosen].sum(axis=0) + 1
        merit = (relevance[chosen].sum() + relevance) / np.sqrt(within) * units.any(axis=0)
        merit[chosen] = -1
        chosen.append(int(merit.argmax()))
    return np.array(chosen)


class _Selecting(Classifier):
    """Selection is part of `fit`, so no clip that calibrates or tests has a say in it."""

    keep: int

    @abstractmethod
    def _inner(self) -> Classifier: ...

    def _selected(self, X: Records) -> Records:
        return as_records({"summary": X["summary"][:, self.columns_]})

    def _fit(self, X: Records, targets: NDArray[np.intp]) -> None:
        (field,) = weighted_fields(X, {"summary": 1})
        self.columns_ = select_columns(X[field], targets, self.keep)
        self.inner_ = self._inner().fit(self._selected(X), targets)

    def _score(self, X: Records) -> Floats:
        return self.inner_.class_scores(self._selected(X))

    def to_arrays(self) -> Arrays:
        return self.inner_.to_arrays() | {"columns": self.columns_}

    def restore(self, arrays: Arrays) -> None:
        self.columns_ = arrays["columns"]
        self.inner_ = self._inner().restored(range(len(self.classes_)), arrays)


class SelectThenKnn(_Selecting):
    def __init__(self, *, keep: int = _KEEP, k: int = 5) -> None:
        self.keep = keep
        self.k = k

    def _inner(self) -> Classifier:
        return EuclideanKnn(k=self.k, dtw_weight=0, hub_weight=0)


class SelectThenSvm(_Selecting):
    def __init__(
        self, *, keep: int = _KEEP, C: float = 1, gamma: float = 1, balanced: bool = True
    ) -> None:
        self.keep = keep
        self.C = C
        self.gamma = gamma
        self.balanced = balanced

    def _inner(self) -> Classifier:
        return DtwSvm(C=self.C, gamma=self.gamma, balanced=self.balanced, dtw_weight=0)


class SelectThenForest(_Selecting):
    def __init__(
        self, *, keep: int = _KEEP, trees: int = 100, depth: int = 20, seed: int = 0
    ) -> None:
        self.keep = keep
        self.trees = trees
        self.depth = depth
        self.seed = seed

    def _inner(self) -> Classifier:
        return Forest(trees=self.trees, depth=self.depth, seed=self.seed)
