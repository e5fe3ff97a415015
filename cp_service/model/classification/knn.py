"""`dtw-knn`: nearest neighbours by dynamic time warping and by the summaries."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from coughsure.cp_service.model.classification.estimator import Classifier, weighted_fields
from coughsure.cp_service.model.classification.references import (
    Arrays,
    References,
    references_from_arrays,
    references_to_arrays,
)
from coughsure.features.descriptors import Records
from coughsure.features.samples import Floats

_SHRINKAGE = 0.5
_HUB_NEIGHBOURS = 20
_NEAR_ZERO = 1e-3  # keeps the logarithm finite for a copy of a training clip


class DtwKnn(Classifier):
    """Scores each class by the mean distance to its own k nearest clips.

    A vote among neighbours has only k + 1 values, and ties make conformal sets large.

    The distance is a weighted sum of two logarithms: of DTW between the sequences, and of the
    cosine distance between the summaries on the axes that best part the classes. `dtw_weight=1`
    is DTW alone. A bland clip is near everything, and would be everyone's neighbour, so each
    training clip's distances are lessened by `hub_weight` times that to its own neighbours.
    """

    def __init__(self, *, k: int = 5, dtw_weight: float = 0.15, hub_weight: float = 0.5) -> None:
        self.k = k
        self.dtw_weight = dtw_weight
        self.hub_weight = hub_weight

    @property
    def _weights(self) -> dict[str, float]:
        return {"sequence": self.dtw_weight, "summary": 1 - self.dtw_weight}

    def _fit(self, X: Records, targets: NDArray[np.intp]) -> None:
        if not isinstance(self.k, int) or self.k < 1:
            raise ValueError("k must be a whole number, 1 or more")
        self.targets_ = targets
        self.references_ = {
            field: References.fit(X[field]) for field in weighted_fields(X, self._weights)
        }
        self.axes_ = self.directions_ = np.empty(0, np.float32)
        if summaries := self.references_.get("summary"):
            self.axes_ = _discriminant_axes(summaries.codes, targets)
            self.directions_ = _directions(summaries.codes @ self.axes_)
        distances = self._distances(None)
        np.fill_diagonal(distances, np.inf)
        distances.sort(axis=1)
        self.isolation_ = distances[:, : min(_HUB_NEIGHBOURS, len(X) - 1)].mean(axis=1)

    def _score(self, X: Records) -> Floats:
        distances = self._distances(X) - self.hub_weight * self.isolation_
        nearest = [
            _least(distances.compress(self.targets_ == target, axis=1), self.k).mean(axis=1)
            for target in range(len(self.classes_))
        ]
        # Against the clip's own average, scores mean the same for bland and for odd clips.
        return distances.mean(axis=1, keepdims=True) - np.column_stack(nearest)

    def _distances(self, X: Records | None) -> Floats:
        """To every training clip from each record, or with no records from each other."""
        total = np.zeros((len(self.targets_ if X is None else X), len(self.targets_)), np.float32)
        for field, kept in self.references_.items():
            if field == "sequence":
                squared = kept.among_themselves() if X is None else kept.distances_from(X[field])
            else:
                values = kept.codes if X is None else kept.scaled(X[field])
                squared = (1 - _directions(values @ self.axes_) @ self.directions_.T).clip(0)
            total += self._weights[field] * np.log(squared + _NEAR_ZERO)
        return total

    def to_arrays(self) -> Arrays:
        return references_to_arrays(self.references_) | {
            "targets": self.targets_,
            "axes": self.axes_,
            "directions": self.directions_,
            "isolation": self.isolation_,
        }

    def restore(self, arrays: Arrays) -> None:
        self.references_, self.targets_ = references_from_arrays(arrays), arrays["targets"]
        self.axes_, self.directions_ = arrays["axes"], arrays["directions"]
        self.isolation_ = arrays["isolation"]


class EuclideanKnn(DtwKnn):
    """`DtwKnn` with the plain distance between standardised summaries in place of its own."""

    def _distances(self, X: Records | None) -> Floats:
        kept = self.references_["summary"]
        return np.sqrt(kept.among_themselves() if X is None else kept.distances_from(X["summary"]))


def _least(distances: Floats, count: int) -> Floats:
    """In order, so that their sum is rounded alike in any batch."""
    count = min(count, distances.shape[1])
    return np.sort(np.partition(distances, count - 1, axis=1)[:, :count], axis=1)


def _discriminant_axes(codes: NDArray[np.int8], targets: NDArray[np.intp]) -> Floats:
    """Fisher's axes, with the spread within classes shrunk. Shape (values, classes - 1).

    scikit-learn's shrinkage LDA estimates a covariance for each class, which is slow for many
    classes and fails for a class of one clip.
    """
    values = codes.astype(np.float64)
    means = np.array([values[targets == target].mean(axis=0) for target in np.unique(targets)])
    residuals, size = values - means[targets], values.shape[1]
    within = residuals.T @ residuals / len(values)
    shrunk = (1 - _SHRINKAGE) * within + _SHRINKAGE * (np.trace(within) / size or 1) * np.eye(size)
    means -= means.mean(axis=0)
    strongest = (max(0, size - len(means) + 1), size - 1)
    return eigh(means.T @ means, shrunk, subset_by_index=strongest)[1].astype(np.float32)


def _directions(points: Floats) -> Floats:
    """Unit vectors. A constant last value keeps distances continuous even on a single axis."""
    lifted = np.column_stack([points, np.full(len(points), 3, np.float32)])
    return lifted / np.linalg.norm(lifted, axis=1, keepdims=True)
