import numpy as np
import pytest
from sklearn.base import clone
from sklearn.svm import LinearSVC

from coughsure.cp_service.model.classification import svm
from coughsure.cp_service.model.classification.landmarks import fit_on_landmarks
from coughsure.cp_service.model.classification.projection import Projection
from coughsure.cp_service.model.classification.svm import DtwSvm
from coughsure.features.support.errors import CoughsureError


def test_it_finds_the_machine_that_scikit_learn_does():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(600, 5)).astype(np.float32)
    is_class = points[:, :1] + rng.normal(size=(600, 1)) > 0.5
    landmarks = np.arange(20)
    kernel = points @ points[landmarks].T
    expected = LinearSVC(C=0.05, intercept_scaling=100).fit(points, is_class[:, 0])
    costs = np.full(is_class.shape, 0.05)
    coefficients, intercepts = fit_on_landmarks(kernel.copy(), landmarks, is_class, costs)
    scores = (kernel @ coefficients + intercepts)[:, 0]
    np.testing.assert_allclose(scores, expected.decision_function(points), atol=0.02)


@pytest.mark.parametrize("settings", [{}, {"axes": 8}, {"balanced": True}, {"dtw_weight": 1}])
def test_many_examples_rest_on_few_landmarks(examples, monkeypatch, settings):
    monkeypatch.setattr(svm, "_MOST_EXACT", 30)
    X, y = examples
    machine = DtwSvm(landmarks=25, **settings).fit(X[:45], y[:45])
    assert len(machine.coefficients_) == 25
    assert machine.score(X[45:], y[45:]) > 0.85
    restored = clone(machine).restored(machine.classes_, machine.to_arrays())
    assert np.array_equal(restored.class_scores(X), machine.class_scores(X))


def test_a_projection_keeps_what_copies_share_and_drops_what_they_do_not():
    rng = np.random.default_rng(0)
    groups = np.arange(50).repeat(20)
    own, microphone = rng.normal(size=50)[groups], rng.normal(0, 3, len(groups))
    values = np.column_stack([own + microphone, microphone]).astype(np.float32)
    kept = Projection.fit(values, groups, 1)(values)[:, 0]
    assert abs(np.corrcoef(kept, own)[0, 1]) > 0.7 > abs(np.corrcoef(values[:, 0], own)[0, 1])


@pytest.mark.parametrize("settings", [{"axes": 2.5}, {"landmarks": 0}])
def test_a_bad_size_is_named(examples, settings):
    with pytest.raises(CoughsureError, match="whole numbers"):
        DtwSvm(**settings).fit(*examples)
