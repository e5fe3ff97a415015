"""One contract for every classifier."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from coughsure.cp_service.model.classification.classifiers import CLASSIFIERS, make_classifier
from coughsure.features.descriptors import as_records
from coughsure.features.support.errors import CoughsureError


@pytest.fixture(params=list(CLASSIFIERS))
def classifier(request):
    return make_classifier(request.param)


def test_learns_and_works_in_a_grid_search(classifier, examples):
    name, value = next(iter(classifier.get_params().items()))
    search = GridSearchCV(classifier, {name: [value, 2 * value]}, cv=2, error_score="raise")
    assert search.fit(*examples).best_score_ > 0.8


def test_scores_are_repeatable_and_ignore_the_rest_of_the_batch(classifier, examples):
    X, y = examples
    together = classifier.fit(X[:40], y[:40]).class_scores(X[40:])
    alone = clone(classifier).fit(X[:40], y[:40]).class_scores(X[45:46])
    np.testing.assert_allclose(alone[0], together[5], atol=1e-4)


def test_two_classes_follow_scikit_learns_convention(classifier, examples):
    X, y = examples
    classifier.fit(X, y == "cough")
    assert np.array_equal(classifier.decision_function(X) > 0, classifier.predict(X))


def test_its_arrays_restore_it(classifier, examples):
    X, y = examples
    restored = clone(classifier.fit(X[:40], y[:40]))
    restored.classes_ = classifier.classes_
    restored.restore(classifier.to_arrays())
    assert np.array_equal(restored.class_scores(X[40:]), classifier.class_scores(X[40:]))


def test_misuse_is_named(classifier, examples):
    X, y = examples
    with pytest.raises(NotFittedError):
        classifier.predict(X)
    with pytest.raises(CoughsureError, match="two labels"):
        classifier.fit(X, ["cough"] * len(X))
    with pytest.raises(CoughsureError, match="records"):
        classifier.fit(X["summary"], y)


def test_one_clip_of_each_of_two_labels_is_enough(classifier, examples):
    X, y = examples
    assert list(classifier.fit(X[:2], y[:2]).predict(X[:2])) == list(y[:2])
    assert len(np.unique(classifier.decision_function(X))) > 0.9 * len(X)


def test_identical_clips_give_finite_scores(classifier, examples):
    X, _ = examples
    classifier.fit(X[[0, 0, 0, 0]], ["cough", "sneeze"] * 2)
    assert np.isfinite(classifier.class_scores(X)).all()


@pytest.mark.parametrize("name", ["dtw-svm", "dtw-knn", "gak-svm"])
def test_dtw_alone_learns_with_no_summaries(name, examples):
    X, y = examples
    classifier = make_classifier(name)
    sequences = as_records({"sequence": X["sequence"]})
    classifier.set_params(dtw_weight=1).fit(X[:40], y[:40])
    assert classifier.score(sequences[40:], y[40:]) > 0.8


def test_the_svm_learns_what_only_an_embedding_shows(examples):
    X, _ = examples
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=len(X))
    embedding = y[:, None] + rng.normal(0, 0.1, (len(X), 8))
    X = as_records({"sequence": X["sequence"], "summary": X["summary"], "embedding": embedding})
    assert make_classifier("dtw-svm").fit(X[:40], y[:40]).score(X[40:], y[40:]) == 1
