import numpy as np
import pytest

from coughsure.features.descriptors import describe, probe_sound


@pytest.mark.parametrize("length", [1600, 8000, 50001])
def test_every_frame_counts_alike_at_any_length(length):
    (record,) = describe(np.resize(probe_sound(), length), "paper")
    assert record["sequence"].shape == (32, 26)
    assert record["sequence"].mean(axis=0) == pytest.approx(record["summary"], rel=1e-3, abs=1e-3)


def test_the_sequence_keeps_the_order_of_time():
    (record,) = describe(probe_sound(), "paper")
    crossings_of_a_rising_sweep = record["sequence"][1:-2, -1]
    assert (np.diff(crossings_of_a_rising_sweep) > 0).all()
