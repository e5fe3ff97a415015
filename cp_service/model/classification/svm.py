"""`dtw-svm`: a support vector machine on the sum of a DTW kernel and a kernel on the summaries."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.svm import SVC

from coughsure.cp_service.model.classification.estimator import Classifier, weighted_fields
from coughsure.cp_service.model.classification.landmarks import MAX_KERNEL_VALUES, fit_on_landmarks
from coughsure.cp_service.model.classification.projection import Projection
from coughsure.cp_service.model.classification.references import (
    Arrays,
    References,
    references_from_arrays,
    references_to_arrays,
)
from coughsure.cp_service.model.warping.gak import GakIndex, pairwise_gak
from coughsure.features.descriptors import Records
from coughsure.features.samples import Floats

# An exact SVM holds 8 bytes for each pair of examples, and more while it adds its kernels up.
_MOST_EXACT = 12_000
_BLOCK = 2048


class DtwSvm(Classifier):
    """One SVM for each class against the rest, all on one kernel.

    With d a distance over its median, the DTW kernel is exp(-dtw_gamma d) and the summaries'
    kernel is exp(-gamma d²). DTW is not a metric, so its kernel is not positive semi-definite;
    leaving d unsquared brings it closer. One-against-one SVMs would give votes, which are too
    coarse to rank the labels that did not win.

    Records with an `embedding` add a third kernel, exp(-embedding_gamma d²). `balanced` makes a
    class weigh as much as the rest together, which helps rare classes such as sneezes.

    `axes` first reduces the summaries to so many values: see `Projection`. Past 12,000 examples,
    the SVMs rest on a random sample of `landmarks`, so that training grows only in proportion.
    """

    def __init__(
        self,
        *,
        C: float = 10,
        balanced: bool = False,
        dtw_weight: float = 0.1,
        dtw_gamma: float = 2,
        gamma: float = 1,
        embedding_weight: float = 1.5,
        embedding_gamma: float = 0.5,
        axes: int = 0,
        landmarks: int = 4000,
    ) -> None:
        self.C = C
        self.balanced = balanced
        self.dtw_weight = dtw_weight
        self.dtw_gamma = dtw_gamma
        self.gamma = gamma
        self.embedding_weight = embedding_weight
        self.embedding_gamma = embedding_gamma
        self.axes = axes
        self.landmarks = landmarks

    def fit(self, X: Records, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Records of one group are varied copies of one sound, from which `axes` are learned."""
        self._groups = groups
        try:
            return super().fit(X, y)
        finally:
            del self._groups

    @property
    def _weights(self) -> dict[str, float]:
        return {
            "sequence": self.dtw_weight,
            "summary": 1 - self.dtw_weight,
            "embedding": self.embedding_weight,
        }

    def _kernel(self, field: str, kept: References, values: Floats | None) -> Floats:
        """Between `values` and the references, or with no values among the references."""
        squared = kept.among_themselves() if values is None else kept.distances_from(values)
        if field == "sequence":
            return np.exp(-self.dtw_gamma * np.sqrt(squared))
        return np.exp(-(self.gamma if field == "summary" else self.embedding_gamma) * squared)

    def _fit(self, X: Records, targets: NDArray[np.intp]) -> None:
        if not all(isinstance(n, int) for n in (self.axes, self.landmarks)) or self.landmarks < 1:
            raise ValueError("axes and landmarks must be whole numbers, and landmarks 1 or more")
        fields = weighted_fields(X, self._weights)
        self.projection_ = None
        if self.axes and "summary" in fields:
            groups = targets if self._groups is None else self._groups
            numbers = np.unique(np.asarray(groups), return_inverse=True)[1]
            self.projection_ = Projection.fit(X["summary"], numbers, self.axes)
        values = {field: self._values(X, field) for field in fields}
        is_class = targets[:, None] == np.arange(len(self.classes_))
        (self._fit_exactly if len(X) <= _MOST_EXACT else self._fit_on_landmarks)(values, is_class)

    def _fit_exactly(self, values: dict[str, Floats], is_class: NDArray[np.bool_]) -> None:
        references = self._references(values)
        kernel = np.zeros((len(is_class), len(is_class)))
        for field, kept in references.items():
            kernel += self._weights[field] * self._kernel(field, kept, None)
        coefficients = np.zeros(is_class.shape, dtype=np.float32)
        self.intercepts_: Floats = np.zeros(len(self.classes_))
        weights = "balanced" if self.balanced else None
        machine = SVC(kernel="precomputed", C=self.C, class_weight=weights)
        for target, is_target in enumerate(is_class.T):
            machine.fit(kernel, is_target)
            coefficients[machine.support_, target] = machine.dual_coef_[0]
            self.intercepts_[target] = machine.intercept_[0]
        support = np.flatnonzero(coefficients.any(axis=1))
        self.coefficients_ = coefficients[support]
        self.references_ = {field: kept.subset(support) for field, kept in references.items()}

    def _fit_on_landmarks(self, values: dict[str, Floats], is_class: NDArray[np.bool_]) -> None:
        count = len(is_class)
        size = min(self.landmarks, count, MAX_KERNEL_VALUES // count)
        chosen = np.sort(np.random.default_rng(0).choice(count, size, replace=False))
        self.references_ = self._references({field: own[chosen] for field, own in values.items()})
        kernel = np.empty((count, size), np.float32)
        for start in range(0, count, _BLOCK):
            rows = slice(start, start + _BLOCK)
            kernel[rows] = self._summed_kernel({field: own[rows] for field, own in values.items()})
        shares = is_class.mean(axis=0) if self.balanced else 0.5
        costs = self.C / 2 / np.where(is_class, shares, 1 - shares)
        self.coefficients_, self.intercepts_ = fit_on_landmarks(kernel, chosen, is_class, costs)

    def _values(self, X: Records, field: str) -> Floats:
        return self.projection_(X[field]) if self.projection_ and field == "summary" else X[field]

    def _references(self, values: dict[str, Floats]) -> dict[str, References]:
        weighed = {"embedding", "summary"} if self.projection_ else {"embedding"}
        return {f: References.fit(own, keep_weights=f in weighed) for f, own in values.items()}

    def _summed_kernel(self, values: dict[str, Floats]) -> Floats:
        first, *rest = (
            self._weights[field] * self._kernel(field, kept, values[field])
            for field, kept in self.references_.items()
        )
        return sum(rest, first)

    def _score(self, X: Records) -> Floats:
        kernel = self._summed_kernel({field: self._values(X, field) for field in self.references_})
        return kernel @ self.coefficients_ + self.intercepts_

    def to_arrays(self) -> Arrays:
        return {
            **references_to_arrays(self.references_),
            **(self.projection_.to_arrays() if self.projection_ else {}),
            "coefficients": self.coefficients_,
            "intercepts": self.intercepts_,
        }

    def restore(self, arrays: Arrays) -> None:
        self.references_ = references_from_arrays(arrays)
        self.projection_ = Projection.from_arrays(arrays)
        self.coefficients_, self.intercepts_ = arrays["coefficients"], arrays["intercepts"]


class GakSvm(DtwSvm):
    """`DtwSvm` with the global alignment kernel in place of the DTW kernel.

    Its sigma is twice the median DTW distance between training clips that differ, over the root
    of `dtw_gamma`. tslearn's own estimate, from distances between frames, can be zero for sounds
    that are mostly silence.
    """

    def _kernel(self, field: str, kept: References, values: Floats | None) -> Floats:
        if field != "sequence":
            return super()._kernel(field, kept, values)
        sequences = kept.codes.astype(np.float32)
        sigma = float(2 * np.sqrt(kept.typical / self.dtw_gamma))
        if values is None:
            return pairwise_gak(sequences, sigma)
        return GakIndex(sequences, sigma).kernel(kept.scaled(values))
