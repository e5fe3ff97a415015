import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from coughsure.datasets.simulation.motion import add_raise, resting


def test_a_raise_is_the_same_motion_however_the_watch_is_turned():
    rest = resting(7, 50, np.random.default_rng(0))
    turn = Rotation.from_rotvec([0.4, -2, 1]).apply
    directions = {"up": [0, 0, 1], "forearm": [1, 0, 0], "travel": [1, 2, 3]}
    turned = add_raise(turn(rest), 50, 1, **{name: turn(way) for name, way in directions.items()})
    assert turned == pytest.approx(turn(add_raise(rest, 50, 1, **directions)))


def test_without_gravity_only_the_push_along_the_travel_is_felt():
    trace = add_raise(np.zeros((400, 3)), 200, 1, lift_deg=0, travel=(0, 3, 4))
    assert trace.cumsum(axis=0).sum(axis=0) / 200**2 == pytest.approx([0, 0.3, 0.4], abs=0.005)
