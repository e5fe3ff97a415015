import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from coughsure.datasets.simulation.motion import GRAVITY, add_raise, resting
from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.sources import Reading, open_motion
from coughsure.watch_agent.triggering.trigger import MODES, make_trigger

either_way = pytest.mark.parametrize("gravity", [True, False], ids=["gravity", "linear"])
both_modes = pytest.mark.parametrize("mode", MODES)


def still(duration_s, rate_hz=50, *, gravity=True):
    trace = resting(duration_s, rate_hz, np.random.default_rng(0))
    return trace if gravity else trace - [0, 0, GRAVITY]


def timed(trace, rate_hz=50):
    return np.column_stack([np.arange(len(trace)) / rate_hz, trace])


def fired(rows, mode="raise", **options):
    trigger = make_trigger(mode, **options)
    return [row[0] for row in rows.tolist() if trigger.fires(Reading(*row))]


@either_way
@given(
    rate_hz=st.floats(15, 200),
    distance_m=st.floats(0.35, 0.6),
    duration_s=st.floats(0.4, 0.7),
    lift_deg=st.floats(45, 75),
    travel=st.tuples(st.floats(-0.7, 0.7), st.floats(-0.7, 0.7), st.just(1)),
    mirror=st.sampled_from([1, -1]),
    seed=st.integers(0, 1000),
)
def test_a_raise_fires_once_before_the_hand_arrives_however_the_watch_is_worn(
    gravity, rate_hz, mirror, seed, **motion
):
    rng = np.random.default_rng(seed)
    trace = add_raise(still(8, rate_hz, gravity=gravity), rate_hz, 2, **motion)
    rows = timed(Rotation.random(None, rng).apply(trace) * [mirror, 1, 1], rate_hz)
    rows[:, 0] += rng.uniform(-0.2, 0.2, len(rows)) / rate_hz
    (time_s,) = fired(rows, clip_s=1)
    assert 2 < time_s < 2 + motion["duration_s"]


@pytest.mark.parametrize("lower_s", [0.5, 0.7, 1, 1.5, 2.5])
def test_lowering_the_hand_does_not_fire(lower_s):
    trace = add_raise(still(6), 50, -0.5, lower_s=lower_s)
    assert fired(timed(trace)) == []


@pytest.mark.parametrize("motion", [{"lift_deg": 0}, {"distance_m": 0}], ids=["lift", "turn"])
def test_a_push_alone_or_a_tilt_alone_does_not_fire(motion):
    gentle = {"distance_m": 0.4, "duration_s": 0.6} | motion
    assert fired(timed(add_raise(still(8), 50, 2, **gentle))) == []


@either_way
def test_a_knock_fires_only_the_threshold(gravity):
    trace = still(4, gravity=gravity)
    trace[100:102, 2] += [8, -8]
    assert fired(timed(trace)) == []
    assert fired(timed(trace), "threshold") == [2]
    assert fired(timed(trace), "threshold", threshold=9) == []


@both_modes
@either_way
def test_a_still_wrist_never_fires(mode, gravity):
    assert fired(timed(still(30, gravity=gravity)), mode) == []


def test_hard_shaking_is_not_mistaken_for_gravity():
    trace = still(20, gravity=False)
    trace[:500, 0] += 15 * np.cos(np.arange(500) / 50 * 2 * np.pi * 2)
    assert 9.5 < max(fired(timed(trace), "threshold", clip_s=0.1)) < 10


@both_modes
def test_clips_never_overlap(mode):
    trace = still(16)
    for at_s in (2, 8):
        add_raise(trace, 50, at_s)
    assert len(fired(timed(trace), mode, clip_s=5)) == 2
    assert len(fired(timed(trace), mode, clip_s=7)) == 1


@both_modes
def test_a_new_posture_after_a_gap_does_not_fire_but_the_next_raise_does(mode):
    rows = timed(add_raise(still(12), 50, 7))
    rows[:100, 1:] = [0, 12, 0]
    (time_s,) = fired(np.delete(rows, slice(100, 300), axis=0), mode)
    assert 7 < time_s < 7.5


@both_modes
def test_repeated_times_and_dropped_readings_are_harmless(mode):
    rows = np.delete(timed(add_raise(still(8), 50, 2)), slice(104, 108), axis=0)
    (time_s,) = fired(np.repeat(rows, 2, axis=0), mode)
    assert 2 < time_s < 2.5


@both_modes
def test_the_reference_raise_fires_once_however_it_was_saved(mode, data):
    folders = "motion-exports", "mishaps", "recorders"
    paths = [path for folder in folders for path in data.glob(f"{folder}/*raise*.csv")]
    assert len(paths) >= 15
    for path in paths:
        named = re.search(r"-at-(\d+)s", path.name)
        first_s = int(named[1]) if named else 4
        starts = [first_s, first_s + 8] if path.name.startswith("two-") else [first_s]
        times = fired(np.array(list(open_motion(str(path)))), mode, clip_s=1)
        assert times == pytest.approx(np.add(starts, 0.25), abs=0.249), path.name


@pytest.mark.parametrize("activities", [("sit", "stand", "type"), ("walk", "jog", "stairs")])
def test_real_wrists_fire_at_most_25_times_an_hour(activities, data):
    paths = [path for name in activities for path in data.glob(f"wrist/160[0-7]_{name}.csv.gz")]
    traces = [np.loadtxt(path, delimiter=",", skiprows=1) for path in paths]
    hours = sum(rows[-1, 0] - rows[0, 0] for rows in traces) / 3600
    assert sum(len(fired(rows)) for rows in traces) / hours <= 25


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mode": "shake"}, "raise or threshold"),
        ({"threshold": 3}, "only to the threshold mode"),
        ({"mode": "threshold", "threshold": 0}, "threshold must be a positive"),
        ({"clip_s": math.nan}, "clip length must be a positive"),
    ],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises(CoughsureError, match=cause):
        make_trigger(**options)
