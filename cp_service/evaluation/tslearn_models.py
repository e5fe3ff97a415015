"""tslearn's own classifiers, untuned, as a yardstick. A model file cannot hold them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from coughsure.cp_service.evaluation.baselines import for_each_class, standardiser
from coughsure.cp_service.evaluation.protocol import Learner, Scorer, Targets
from coughsure.features.descriptors import Records

_NEIGHBOURS = 5


@contextmanager
def importing_tslearn() -> Iterator[None]:
    """It takes seconds, so do it late. It also asks for h5py, which only its model files need."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "h5py not installed")
        yield


def _dtw_knn(records: Records, targets: Targets, _folds: Targets) -> Scorer:
    scale = standardiser(records, "sequence")
    with importing_tslearn():
        from tslearn.neighbors import KNeighborsTimeSeriesClassifier

    knn = KNeighborsTimeSeriesClassifier(min(_NEIGHBOURS, len(records)), metric="dtw")
    knn.fit(scale(records), targets)
    return lambda new: knn.predict_proba(scale(new))


def _gak_svm(records: Records, targets: Targets, _folds: Targets) -> Scorer:
    scale = standardiser(records, "sequence")
    with importing_tslearn():
        from tslearn.svm import TimeSeriesSVC

    # tslearn takes sigma from the median distance between frames, which is zero when most are
    # silent. This is its rule with the mean square, which standardising makes 2 for each value.
    sigma_squared = 2.0 * np.prod(records["sequence"].shape[1:])
    svm = TimeSeriesSVC(kernel="gak", gamma=2 * sigma_squared).fit(scale(records), targets)
    return lambda new: for_each_class(svm.decision_function(scale(new)))


TSLEARN_MODELS: dict[str, Learner] = {"tslearn-dtw-knn": _dtw_knn, "tslearn-gak-svm": _gak_svm}
