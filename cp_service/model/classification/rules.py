"""`symdetector`: the two stages of SymDetector (Sun et al., 2015), coarse rules and then SVMs."""

import numpy as np
from numpy.typing import NDArray

from coughsure.cp_service.model.classification.estimator import Classifier, weighted_fields
from coughsure.cp_service.model.classification.references import Arrays
from coughsure.cp_service.model.classification.svm import DtwSvm
from coughsure.features.descriptors import Records
from coughsure.features.samples import Floats

_RULES = 3  # the leading summaries: in the `symdetector` set, those of the envelope
_MIN_EXAMPLES = 20  # fewer say too little about a class's range
_VETO = 2.0  # the width of an SVM's margin


class RulesThenSvm(Classifier):
    """Each class has a range for each coarse feature, and an RBF SVM against the rest.

    A range leaves out the share `tail` of the class's training sounds at either end. A sound
    outside it loses a whole margin from that class's score. The paper discards such a sound, but
    a p-value needs every class ranked, even those that the rules reject.
    """

    def __init__(
        self, *, C: float = 1, gamma: float = 2, tail: float = 0.005, balanced: bool = True
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.tail = tail
        self.balanced = balanced

    def _machines(self) -> DtwSvm:
        """With no weight on its other kernels, this is a plain RBF SVM on the summaries."""
        return DtwSvm(
            C=self.C, gamma=self.gamma, balanced=self.balanced, dtw_weight=0, embedding_weight=0
        )

    def _fit(self, X: Records, targets: NDArray[np.intp]) -> None:
        (field,) = weighted_fields(X, {"summary": 1})
        coarse = X[field][:, :_RULES]
        self.ranges_ = np.stack(
            [self._range(coarse[targets == target]) for target in range(len(self.classes_))], axis=1
        )
        self.machines_ = self._machines().fit(X, targets)

    def _range(self, values: Floats) -> Floats:
        """Shape (2, rules): the lower limits, then the upper."""
        if len(values) < _MIN_EXAMPLES:
            return np.outer([-np.inf, np.inf], np.ones(values.shape[1]))
        return np.stack(
            [
                np.quantile(values, self.tail, axis=0, method="lower"),
                np.quantile(values, 1 - self.tail, axis=0, method="higher"),
            ]
        )

    def _score(self, X: Records) -> Floats:
        coarse, (low, high) = X["summary"][:, None, :_RULES], self.ranges_
        rejected = ((coarse < low) | (coarse > high)).any(axis=2)
        return self.machines_.class_scores(X) - _VETO * rejected

    def to_arrays(self) -> Arrays:
        return self.machines_.to_arrays() | {"ranges": self.ranges_}

    def restore(self, arrays: Arrays) -> None:
        self.ranges_ = arrays["ranges"]
        self.machines_ = self._machines().restored(range(len(self.classes_)), arrays)
