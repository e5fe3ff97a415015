import numpy as np
import pytest

from coughsure.datasets.simulation.motion import GRAVITY, add_raise, resting
from coughsure.datasets.simulation.synthetic import SOUNDS, synthesise
from coughsure.features.samples import SAMPLE_RATE
from coughsure.features.support.errors import CoughsureError


@pytest.mark.parametrize("label", SOUNDS)
def test_sounds_are_seeded_and_varied(label):
    first, again, other = (synthesise(label, np.random.default_rng(seed)) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert first.dtype == np.float32
    assert 1 <= len(first) / SAMPLE_RATE <= 2
    assert 0.2 < np.abs(first).max() < 1


def test_an_unknown_sound_is_refused():
    with pytest.raises(CoughsureError, match="choose from cough"):
        synthesise("wheeze", np.random.default_rng(0))


def test_a_raise_covers_its_distance_and_returns_gently():
    rest = resting(7, 200, np.random.default_rng(0))
    trace = add_raise(rest.copy(), 200, 1, distance_m=0.3, duration_s=0.6, lift_deg=50)
    lift = np.linalg.norm(trace, axis=1) - GRAVITY
    assert np.cumsum(lift[200:320]).sum() / 200**2 == pytest.approx(0.3, abs=0.01)
    x, _, z = trace[330:600].mean(axis=0)
    assert np.degrees(np.arctan2(x, z)) == pytest.approx(50, abs=0.1)
    assert np.abs(lift[320:]).max() < 0.5
    np.testing.assert_allclose(trace[-100:], rest[-100:])


def test_the_default_raise_is_like_the_example_file(data):
    example = np.loadtxt(data / "motion-exports/raise-clean.csv", delimiter=",", skiprows=1)
    trace = add_raise(resting(6, 50, np.random.default_rng(0)), 50, 4)
    np.testing.assert_allclose(trace, example[:300, 1:], atol=0.1)
