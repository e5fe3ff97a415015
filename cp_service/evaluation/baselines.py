"""The paper's eight models. They are for comparison only: a model file cannot hold them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics.pairwise import euclidean_distances, linear_kernel
from sklearn.model_selection import ParameterGrid
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from coughsure.cp_service.evaluation.protocol import Scorer, Targets
from coughsure.cp_service.model.warping.dtw import dtw_index, pairwise_squared_dtw
from coughsure.features.descriptors import Records
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

_K = (1, 3, 5, 10)
_C = (1, 5, 10)
_GAMMA = (0.1, 0.2, 0.5)


@dataclass(frozen=True)
class PairwiseModel:
    """A model that sees clips only through `compare`, so a whole grid shares one matrix.

    `machine` takes the matrix among training clips, their targets, the matrix from new clips to
    them and one point of `grid`. It returns a score for each class among the targets.
    """

    field: str
    compare: Callable[[Floats, Floats], Floats]
    machine: Callable[..., Floats]
    grid: Mapping[str, Sequence[float]]

    def __call__(self, records: Records, targets: Targets, folds: Targets) -> Scorer:
        scale = standardiser(records, self.field)
        training = scale(records)
        among = self.compare(training, training)
        best = self.search(among, targets, folds)
        return lambda new: self.machine(among, targets, self.compare(scale(new), training), **best)

    def search(self, among: Floats, targets: Targets, folds: Targets) -> dict[str, float]:
        """The grid point that does best when each half of the training folds tests the other."""
        half = np.isin(folds, np.unique(folds)[::2])
        splits = [(fit, ~fit) for fit in (half, ~half) if len(np.unique(targets[fit])) > 1]

        def right_answers(point: dict[str, float]) -> int:
            right = 0
            for fit, test in splits:
                if test.any():
                    inner, across = among[np.ix_(fit, fit)], among[np.ix_(test, fit)]
                    best = self.machine(inner, targets[fit], across, **point).argmax(axis=1)
                    right += int(np.sum(np.unique(targets[fit])[best] == targets[test]))
            return right

        return max(ParameterGrid(self.grid), key=right_answers)


def standardiser(training: Records, field: str) -> Callable[[Records], Floats]:
    """Takes `field` from records, on the scale where each value of `training` has variance 1."""
    if field not in (training.dtype.names or ()):
        raise CoughsureError(f"this classifier needs a feature set with a {field}")
    width = training[field].shape[-1]
    scaler = StandardScaler().fit(training[field].reshape(-1, width))
    return lambda new: scaler.transform(new[field].reshape(-1, width)).reshape(new[field].shape)


def for_each_class(decisions: Floats) -> Floats:
    """An SVM's `decision_function`, with two columns for two classes."""
    return np.column_stack([-decisions, decisions]) if decisions.ndim == 1 else decisions


def _squared_dtw(new: Floats, training: Floats) -> Floats:
    """Per step, which puts it on the scale of the Euclidean distance that the grid suits."""
    if new is training:
        return pairwise_squared_dtw(training) / training.shape[1]
    return dtw_index(training).squared_distances(new) / training.shape[1]


def _neighbours(_among: Floats, targets: Targets, across: Floats, *, k: int) -> Floats:
    """Votes among the k nearest. Of classes with equal votes, the one with a nearer clip leads."""
    nearest = targets[across.argsort(axis=1)[:, :k]]
    scores = [
        (nearest == target).sum(axis=1) + 1 / (2 + across[:, targets == target].min(axis=1))
        for target in np.unique(targets)
    ]
    return np.column_stack(scores)


def _svm(among: Floats, targets: Targets, across: Floats, *, C: float) -> Floats:
    svm = SVC(kernel="precomputed", C=C).fit(among, targets)
    return for_each_class(svm.decision_function(across))


def _kernel_svm(kernel: Callable[[Floats], Floats]) -> Callable[..., Floats]:
    def machine(among: Floats, targets: Targets, across: Floats, gamma: float, C: float) -> Floats:
        return _svm(kernel(gamma * among), targets, kernel(gamma * across), C=C)

    return machine


def _random_forest(records: Records, targets: Targets, _folds: Targets) -> Scorer:
    forest = RandomForestClassifier(random_state=0).fit(records["summary"], targets)
    return lambda new: forest.predict_proba(new["summary"])


_squared_euclidean = partial(euclidean_distances, squared=True)
_gaussian_svm = _kernel_svm(lambda squared: np.exp(-squared.astype(float)))
_cubic_svm = _kernel_svm(lambda product: np.square(product + 1) * (product + 1))
_KERNEL_GRID: dict[str, Sequence[float]] = {"gamma": _GAMMA, "C": _C}

BASELINES: dict[str, Callable[[Records, Targets, Targets], Scorer]] = {
    "paper-1nn": PairwiseModel("summary", _squared_euclidean, _neighbours, {"k": [1]}),
    "paper-10nn": PairwiseModel("summary", _squared_euclidean, _neighbours, {"k": [10]}),
    "paper-dtw-knn": PairwiseModel("sequence", _squared_dtw, _neighbours, {"k": _K}),
    "paper-linear-svm": PairwiseModel("summary", linear_kernel, _svm, {"C": _C}),
    "paper-poly-svm": PairwiseModel("summary", linear_kernel, _cubic_svm, _KERNEL_GRID),
    "paper-rbf-svm": PairwiseModel("summary", _squared_euclidean, _gaussian_svm, _KERNEL_GRID),
    "paper-dtw-svm": PairwiseModel("sequence", _squared_dtw, _gaussian_svm, _KERNEL_GRID),
    "paper-forest": _random_forest,
}
