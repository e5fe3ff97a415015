import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from coughsure.cp_service.model.classification.classifiers import make_classifier
from coughsure.features.descriptors import as_records
from coughsure.features.support.errors import CoughsureError


@pytest.fixture
def noisy():
    """Classes that overlap, so that trees grow deep and their leaves are mixed."""
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=400)
    return as_records({"summary": rng.normal(y[:, None], 2, (400, 5))}), y


@pytest.mark.parametrize("depth", [3, 20])
def test_the_forest_gives_scikit_learns_probabilities(noisy, depth):
    X, y = noisy
    ours = make_classifier("forest", depth=depth).fit(X[:300], y[:300])
    theirs = RandomForestClassifier(100, max_depth=depth, random_state=0)
    theirs.fit(X["summary"][:300], y[:300])
    np.testing.assert_allclose(ours.class_scores(X), theirs.predict_proba(X["summary"]), atol=1e-5)


@pytest.mark.parametrize("child", [0, 1, -1, 10**6])
def test_a_tree_that_loops_or_strays_is_refused(noisy, child):
    forest = make_classifier("forest", trees=2).fit(*noisy)
    arrays = forest.to_arrays()
    arrays["children"][1, 0] = child
    with pytest.raises(CoughsureError, match="damaged"):
        forest.restore(arrays)


def test_a_rule_costs_only_the_class_whose_range_is_left():
    rng = np.random.default_rng(0)
    y = np.arange(200) % 2
    X = as_records({"summary": rng.uniform(0, 1, (200, 5)) * (1 + 3 * y[:, None])})
    classifier = make_classifier("symdetector").fit(X, y)
    new = as_records({"summary": np.array([[0.5] * 5, [2, *[0.5] * 4], [*[0.5] * 4, 2]])})
    cost = classifier.machines_.class_scores(new) - classifier.class_scores(new)
    np.testing.assert_allclose(cost, [[0, 0], [2, 0], [0, 0]])
