"""Simulated wrist accelerometer traces, in m/s² with gravity.

At rest the forearm is level and the watch faces up: x runs towards the hand and z out of the face.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

Trace = NDArray[np.float64]

GRAVITY = 9.81
_SENSOR_NOISE = 0.015
_HOLD_S = 1.5


def resting(duration_s: float, rate_hz: float, rng: Generator) -> Trace:
    """A still wrist: gravity and sensor noise, in the shape (samples, 3)."""
    return rng.normal([0, 0, GRAVITY], _SENSOR_NOISE, (round(duration_s * rate_hz), 3))


def add_raise(
    trace: Trace,
    rate_hz: float,
    at_s: float,
    *,
    distance_m: float = 0.5,
    duration_s: float = 0.5,
    lift_deg: float = 63.0,
    lower_s: float = 2.5,
    up: ArrayLike = (0, 0, 1),
    forearm: ArrayLike = (1, 0, 0),
    travel: ArrayLike | None = None,
) -> Trace:
    """Add a raise of the hand to the mouth to a trace, in place, and return the trace.

    From `at_s` the wrist moves `distance_m` along `travel` (by default, up) in `duration_s`, while
    `forearm` tilts towards `up` by `lift_deg`. It stays for 1.5 s and sinks back over `lower_s`.
    Directions are in the watch's axes before the raise. Raises must not overlap.
    """
    time = np.arange(len(trace)) / rate_hz - at_s
    rise, rise_acceleration = _minimum_jerk(time, duration_s)
    fall, fall_acceleration = _minimum_jerk(time - duration_s - _HOLD_S, lower_s)
    acceleration = distance_m * (rise_acceleration - fall_acceleration)
    force = trace + np.outer(acceleration, _unit(up if travel is None else travel))
    # The sensor feels all of it, gravity too if the trace has any, along its own tilted axes.
    elbow = _unit(np.cross(_unit(up), _unit(forearm)))
    tilt = np.radians(lift_deg) * (rise - fall)
    trace[:] = Rotation.from_rotvec(np.outer(tilt, elbow)).apply(force)
    return trace


def _unit(direction: ArrayLike) -> Trace:
    vector = np.asarray(direction, dtype=np.float64)
    return vector / np.linalg.norm(vector)


def _minimum_jerk(time: Trace, duration_s: float) -> tuple[Trace, Trace]:
    """Position, from 0 to 1, and acceleration of the smoothest reach that starts at time 0."""
    phase = np.clip(time / duration_s, 0, 1)
    position = 10 * phase**3 - 15 * phase**4 + 6 * phase**5
    return position, (60 * phase - 180 * phase**2 + 120 * phase**3) / duration_s**2
