import numpy as np
import pytest
from sklearn.feature_selection import f_classif
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

from coughsure.cp_service.model.classification.classifiers import make_classifier
from coughsure.cp_service.model.classification.selection import select_columns
from coughsure.features.descriptors import as_records
from coughsure.features.support.errors import CoughsureError

NAMES = ["uwaoma-knn", "uwaoma-svm", "uwaoma-forest"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_first_choice_has_the_largest_f_statistic(rng):
    y = rng.choice(3, 200, p=[0.7, 0.2, 0.1])
    for _ in range(10):
        values = rng.normal(size=(200, 20)) * rng.uniform(1, 100, 20)
        assert select_columns(values, y, 1).tolist() == [f_classif(values, y)[0].argmax()]


def test_a_weaker_column_beats_a_copy_and_a_constant_comes_last(rng):
    y = np.arange(1000) % 2
    strong, weaker, noise = rng.normal(size=(3, 1000)) + np.outer([2, 1.5, 0], y)
    values = np.column_stack([np.ones(1000), noise, strong, strong, weaker])
    order = select_columns(values, y, 99).tolist()
    assert order[0] in (2, 3)
    assert (order[1], order[-1], sorted(order)) == (4, 0, [0, 1, 2, 3, 4])


@pytest.mark.parametrize("name", NAMES)
def test_dropped_columns_have_no_say(name, rng):
    y = np.arange(100) % 2
    values = rng.normal(size=(100, 6)) + np.outer(y, [0, 3, 0, 0, 3, 0])
    classifier = make_classifier(name, keep=2).fit(as_records({"summary": values}), y)
    scores = classifier.class_scores(as_records({"summary": values}))
    values[:, [0, 2, 3, 5]] = 99
    assert np.array_equal(classifier.class_scores(as_records({"summary": values})), scores)


def test_selection_never_sees_the_test_clips(rng):
    y, noise = np.arange(100) % 2, rng.normal(size=(100, 1000))

    def accuracy(values):
        X = as_records({"summary": values})
        return cross_val_score(make_classifier("uwaoma-svm"), X, y).mean()

    assert accuracy(noise) < 0.65 < accuracy(noise[:, select_columns(noise, y, 8)])


def test_with_one_neighbour_the_knn_is_scikit_learns(rng):
    y, values = rng.integers(3, size=100), rng.normal(size=(200, 4))
    X = as_records({"summary": values})
    ours = make_classifier("uwaoma-knn", k=1).fit(X[:100], y)
    kept = ours.inner_.references_["summary"]
    theirs = KNeighborsClassifier(1).fit(kept.codes, y)
    expected = theirs.predict(kept.scaled(values[100:, ours.columns_]))
    assert np.mean(ours.predict(X[100:]) == expected) > 0.95  # equal codes can tie


@pytest.mark.parametrize("setting", ["keep", "k"])
@pytest.mark.parametrize("value", [0, 2.5])
def test_a_count_must_be_whole_and_positive(examples, setting, value):
    with pytest.raises(CoughsureError, match=f"{setting} must be a whole number"):
        make_classifier("uwaoma-knn", **{setting: value}).fit(*examples)
