"""What every classifier shares: scikit-learn's contract, and a state of plain arrays."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from coughsure.cp_service.model.classification.references import Arrays
from coughsure.features.descriptors import Records
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

_BATCH = 512  # bounds the memory that distances to every reference take


class Classifier(ClassifierMixin, BaseEstimator, ABC):
    """A scikit-learn classifier whose `X` is a batch of records from `describe`."""

    def fit(self, X: Records, y: ArrayLike) -> Self:
        self._check(X)
        self.classes_, targets = np.unique(np.asarray(y), return_inverse=True)
        if len(targets) != len(X):
            raise CoughsureError(f"{len(X)} records came with {len(targets)} labels")
        if len(self.classes_) < 2:
            raise CoughsureError("training needs clips of at least two labels")
        try:
            self._fit(X, targets)
        except (TypeError, ValueError) as error:
            raise CoughsureError(f"cannot train {self!r}: {error}") from error
        return self

    def class_scores(self, X: Records) -> Floats:
        """How well each class fits each record, more being better. Shape (records, classes)."""
        check_is_fitted(self)
        self._check(X)
        batches = [self._score(X[start : start + _BATCH]) for start in range(0, len(X), _BATCH)]
        return np.concatenate([np.empty((0, len(self.classes_))), *batches])

    def decision_function(self, X: Records) -> Floats:
        """`class_scores`, but for two classes one value a record, as scikit-learn expects."""
        scores = self.class_scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: Records) -> NDArray[Any]:
        best = self.class_scores(X).argmax(axis=1)
        return self.classes_[best]

    def restored(self, classes: ArrayLike, arrays: Arrays) -> Self:
        """As `fit` left it, from its classes and what `to_arrays` gave."""
        self.classes_ = np.array(classes)
        self.restore(arrays)
        return self

    @abstractmethod
    def to_arrays(self) -> Arrays:
        """All that `fit` learned, apart from `classes_`."""

    @abstractmethod
    def restore(self, arrays: Arrays) -> None:
        """Take back what `to_arrays` gave."""

    @abstractmethod
    def _fit(self, X: Records, targets: NDArray[np.intp]) -> None: ...

    @abstractmethod
    def _score(self, X: Records) -> Floats: ...

    @staticmethod
    def _check(X: Records) -> None:
        if not isinstance(X, np.ndarray) or not X.dtype.names:
            raise CoughsureError("X must be records from coughsure.features.descriptors.describe")
        if not all(np.isfinite(X[field]).all() for field in X.dtype.names):
            raise CoughsureError("X holds values that are not finite")


def weighted_fields(X: Records, weights: dict[str, float]) -> list[str]:
    """The fields that these records have and that count for something."""
    fields = [field for field in X.dtype.names or () if weights.get(field)]
    if not fields:
        raise CoughsureError("this feature set has nothing that this classifier can use")
    return fields
