"""The quick array operations, against the general NumPy functions that they stand in for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from coughsure.features.describing.summaries.arrays import earlier, moving_mean, quantiles

rows = st.integers(1, 40)


def table(count):
    return np.random.default_rng(count).normal(size=(count, 3))


@given(count=rows, lag=rows)
def test_the_first_row_stands_in_for_earlier_ones(count, lag):
    values = table(count)
    expected = np.pad(values, ((lag, 0), (0, 0)), mode="edge")[:count]
    np.testing.assert_array_equal(earlier(values, lag), expected)


@given(count=rows)
def test_quantiles_are_numpys(count):
    values, shares = table(count), np.array([0, 0.1, 0.5, 0.9, 1])
    np.testing.assert_allclose(quantiles(values, shares), np.quantile(values, shares, axis=0))


@pytest.mark.parametrize("order", "CF")
@given(count=rows, half=st.integers(0, 32))
def test_a_moving_mean_keeps_its_columns_apart(order, count, half):
    values, width = np.asarray(table(count), order=order), 2 * half + 1
    extended = np.pad(values, ((half, half), (0, 0)), mode="edge")
    expected = sliding_window_view(extended, width, axis=0).mean(axis=2)
    np.testing.assert_allclose(moving_mean(values, width), expected, atol=1e-12)
    np.testing.assert_allclose(moving_mean(values[:, 0], width), expected[:, 0], atol=1e-12)
