import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.model.warping.gak import GakIndex, pairwise_gak

lengths = st.integers(1, 70)


def cdist_gak(queries, references, sigma):
    from tslearn import metrics  # It takes seconds to load, which collecting tests should not.

    return metrics.cdist_gak(queries, references, sigma=sigma)


@given(lengths, lengths, st.floats(1, 50), st.integers(0, 99))
def test_values_are_tslearns(query_steps, reference_steps, sigma, seed):
    rng = np.random.default_rng(seed)
    queries = rng.normal(size=(2, query_steps, 3))
    references = rng.normal(size=(3, reference_steps, 3))
    kernel = GakIndex(references, sigma).kernel(queries)
    np.testing.assert_allclose(kernel, cdist_gak(queries, references, sigma=sigma), rtol=1e-3)


def test_the_pairwise_kernel_spans_blocks_and_is_positive_semi_definite():
    sequences = np.random.default_rng(0).normal(size=(400, 4, 2))
    kernel = pairwise_gak(sequences, 2)
    expected = cdist_gak(sequences[::97], sequences[::7], sigma=2)
    np.testing.assert_allclose(kernel[::97, ::7], expected, rtol=1e-4)
    assert np.linalg.eigvalsh(kernel).min() > -1e-5
