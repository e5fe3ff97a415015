"""The classifiers that a model file can hold, by the names that the command line uses."""

from coughsure.cp_service.model.classification.estimator import Classifier
from coughsure.cp_service.model.classification.forest import Forest
from coughsure.cp_service.model.classification.knn import DtwKnn
from coughsure.cp_service.model.classification.rules import RulesThenSvm
from coughsure.cp_service.model.classification.selection import (
    SelectThenForest,
    SelectThenKnn,
    SelectThenSvm,
)
from coughsure.cp_service.model.classification.svm import DtwSvm, GakSvm
from coughsure.features.support.errors import CoughsureError

CLASSIFIERS: dict[str, type[Classifier]] = {
    "dtw-svm": DtwSvm,
    "dtw-knn": DtwKnn,
    "gak-svm": GakSvm,
    "symdetector": RulesThenSvm,
    "forest": Forest,
    "uwaoma-knn": SelectThenKnn,
    "uwaoma-svm": SelectThenSvm,
    "uwaoma-forest": SelectThenForest,
}


def make_classifier(name: str, **settings: object) -> Classifier:
    if name not in CLASSIFIERS:
        raise CoughsureError(f"no classifier {name!r}; choose from {', '.join(CLASSIFIERS)}")
    classifier = CLASSIFIERS[name]()
    known = classifier.get_params()
    if unknown := settings.keys() - known.keys():
        raise CoughsureError(f"{name} has no setting {min(unknown)}, only {', '.join(known)}")
    return classifier.set_params(**settings)


def classifier_name(classifier: Classifier) -> str:
    return next(name for name, kind in CLASSIFIERS.items() if type(classifier) is kind)
