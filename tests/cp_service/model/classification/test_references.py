import numpy as np
import pytest
from scipy.spatial.distance import cdist

from coughsure.cp_service.model.classification.references import References


@pytest.mark.parametrize("count", [2, 64, 150])
@pytest.mark.parametrize("queries", [1, 5])
def test_distances_between_vectors_are_scipys(count, queries):
    rng = np.random.default_rng(0)
    kept = References.fit(rng.normal(size=(count, 7)).astype(np.float32))
    values = rng.normal(size=(queries, 7)).astype(np.float32)
    expected = cdist(kept.scaled(values), kept.codes, "sqeuclidean") / kept.typical
    np.testing.assert_allclose(kept.distances_from(values), expected, rtol=1e-4)
