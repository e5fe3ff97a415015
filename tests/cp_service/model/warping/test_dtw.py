import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.model.warping.dtw import (
    COMPILED,
    CompiledDtwIndex,
    NumpyDtwIndex,
    pairwise_squared_dtw,
)

lengths = st.integers(1, 20)


def cdist_dtw(queries, references):
    from tslearn import metrics  # It takes seconds to load, which collecting tests should not.

    return metrics.cdist_dtw(queries, references)


@pytest.fixture(scope="module", params=[CompiledDtwIndex, NumpyDtwIndex])
def index(request, require):
    require(COMPILED or request.param is NumpyDtwIndex, "needs a C compiler at install")
    return request.param


@given(
    query_steps=lengths, reference_steps=lengths, values=st.integers(1, 6), seed=st.integers(0, 99)
)
def test_distances_are_tslearns(index, query_steps, reference_steps, values, seed):
    rng = np.random.default_rng(seed)
    queries = rng.normal(size=(2, query_steps, values))
    references = rng.normal(size=(19, reference_steps, values))
    squared = index(references).squared_distances(queries)
    np.testing.assert_allclose(squared, cdist_dtw(queries, references) ** 2, rtol=1e-4, atol=1e-5)


def test_no_queries_give_no_distances(index):
    assert index(np.ones((3, 4, 5))).squared_distances(np.ones((0, 4, 5))).shape == (0, 3)


def test_queries_of_another_width_are_refused(index):
    with pytest.raises(ValueError, match=r"differ|mismatch"):
        index(np.ones((3, 4, 5))).squared_distances(np.ones((1, 4, 6)))


def test_pairwise_distances_span_blocks(index, monkeypatch):
    monkeypatch.setattr("coughsure.cp_service.model.warping.dtw.dtw_index", index)
    sequences = np.random.default_rng(0).normal(size=(600, 4, 2))
    squared = pairwise_squared_dtw(sequences)
    expected = cdist_dtw(sequences[::97], sequences) ** 2
    np.testing.assert_allclose(squared[::97], expected, rtol=1e-4, atol=1e-5)
