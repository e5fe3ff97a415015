"""Tells a hand raised to the mouth from other motion.

The detector follows the wrist's posture (its mean reading) and its unrest (the mean distance from
that). A departure from the posture starts a push, which must gain speed and then tilt the forearm,
or without gravity brake. A knock gains no speed, and a swinging arm raises the bar by its unrest.
While walking that bar is out of reach, so the detector says when, and such time is not monitored.
The recorder page's trigger.js and the Wear OS app's Trigger.java follow this file step for step.
"""

import math

from coughsure.watch_agent.sources import GRAVITY, Reading

_STEP_S = 0.0317  # readings are averaged into steps; an odd length keeps them off the edges
_GAP_S = 0.5  # after a longer silence, the posture from before it says nothing
_SETTLE_S = 0.3  # the least history that a push is judged against
_POSTURE_S = 0.25  # time constant of the wrist's resting reading
_UNREST_S = 4.5  # time constant of how far readings stray from it
_CLIMB_S = 1.0  # time constant with which vertical speed is forgotten, so that it cannot drift
_ONSET = 1.5  # m/s² from the posture that start a push
_WALKING = 2.0  # m/s² of unrest; nearly every walk has more
_WALKING_S = 3.0  # for this long, which one raise's unrest does not last
_WALKED = 1.5  # m/s² of unrest under which the walk is over

# With gravity
_UPWARD_ONSET = 0.7  # m/s² of that, upwards
_UPWARD_LONGEST_S = 1.0
_FALTERING = 0.1  # m/s² downwards that end a push that is still too slow
_UPWARD_SPEED = 0.04  # m/s
_UPWARD_SPEED_PER_UNREST = 0.9  # m/s more for each m/s² of unrest
_FALLING = 0.2  # m/s downwards
_TILT_DEG = 17.0  # half way up, the forearm has turned by 22° or more

# Without gravity
_LONGEST_S = 0.5  # the slowest raise is braking hard by now
_SPEED = 0.6
_SPEED_PER_UNREST = 0.6
_BRAKING = 1.5  # m/s² against the direction of travel

Vector = tuple[float, float, float]


class _UpwardPush:
    """With gravity, magnitude above the resting one is upward acceleration, however worn."""

    longest_s = _UPWARD_LONGEST_S

    def __init__(self, posture: Vector, weight: float, unrest: float, climb: float) -> None:
        self._posture, self._weight = posture, weight
        self._needed = _UPWARD_SPEED + _UPWARD_SPEED_PER_UNREST * unrest
        # Stopping a falling hand is an upward push too, but never a raise.
        self._speed = -math.inf if climb < -_FALLING else min(climb, 0.0)
        self._top_speed = 0.0
        self.abandoned = False

    def is_raise(self, force: Vector, step_s: float) -> bool:
        upward = math.hypot(*force) - self._weight
        self._speed += upward * step_s
        self._top_speed = max(self._top_speed, self._speed)
        if self._top_speed < self._needed:
            self.abandoned = upward < -_FALTERING
            return False
        aligned = math.hypot(*force) * math.hypot(*self._posture)
        return _dot(force, self._posture) < aligned * math.cos(math.radians(_TILT_DEG))


class _StraightPush:
    """Without gravity there is no up and no tilt: what is left is gaining speed, then braking."""

    longest_s = _LONGEST_S

    def __init__(self, posture: Vector, unrest: float) -> None:
        self._posture = posture
        self._needed = _SPEED + _SPEED_PER_UNREST * unrest
        self._velocity: Vector = (0.0, 0.0, 0.0)
        self.abandoned = False

    def is_raise(self, force: Vector, step_s: float) -> bool:
        push = _plus(force, self._posture, -1)
        speed = math.hypot(*self._velocity)
        braking = -_dot(push, self._velocity) / speed if speed else 0.0
        # The heading is then held: a device's gravity filter lags a tilt, and would bend it.
        if speed < self._needed:
            self._velocity = _plus(self._velocity, push, step_s)
            self.abandoned = braking > 0
            return False
        return braking > _BRAKING


class RaiseDetector:
    """Follows the wrist's posture and unrest, and judges each push against those before it."""

    def __init__(self) -> None:
        self._stepped_s = -math.inf
        self._restart((0.0, 0.0, 0.0))

    def _restart(self, force: Vector) -> None:
        self._x = self._y = self._z = 0.0
        self._count = 0
        self._posture = force
        self._weight = math.hypot(*force)
        self._unrest = self._climb = self._watched_s = self._push_s = self._restless_s = 0.0
        self._push: _UpwardPush | _StraightPush | None = None

    @property
    def is_walking(self) -> bool:
        """Whether the arm keeps swinging, as in a walk, so that a raise would be missed."""
        return self._restless_s >= _WALKING_S

    def detects(self, reading: Reading) -> bool:
        """Take the next reading, and say whether it shows a raise under way."""
        time_s, x, y, z = reading
        step_s = time_s - self._stepped_s
        if not 0 <= step_s <= _GAP_S:
            self._restart((x, y, z))
            self._stepped_s = time_s
            return False
        self._x += x
        self._y += y
        self._z += z
        self._count += 1
        # Steps lie on a fixed grid, so that a dropped reading does not shift all later ones.
        if time_s // _STEP_S == self._stepped_s // _STEP_S:
            return False
        count = self._count
        force = (self._x / count, self._y / count, self._z / count)
        self._x = self._y = self._z = 0.0
        self._count = 0
        self._stepped_s = time_s
        return self._step(force, step_s)

    def _step(self, force: Vector, step_s: float) -> bool:
        magnitude, stray = math.hypot(*force), math.dist(force, self._posture)
        if self._push is None and stray > _ONSET and self._watched_s >= _SETTLE_S:
            self._begin_push(magnitude)

        watched_s = self._watched_s = self._watched_s + step_s
        share = step_s / (_POSTURE_S + step_s)
        (x, y, z), (rest_x, rest_y, rest_z) = force, self._posture
        self._posture = (
            rest_x + share * (x - rest_x),
            rest_y + share * (y - rest_y),
            rest_z + share * (z - rest_z),
        )
        share = step_s / (_UNREST_S + step_s if watched_s > _UNREST_S else watched_s)
        self._unrest += share * (stray - self._unrest)
        self._weight += share * (magnitude - self._weight)
        self._climb += step_s * (magnitude - self._weight - self._climb / _CLIMB_S)
        is_restless = self._unrest > (_WALKED if self.is_walking else _WALKING)
        self._restless_s = self._restless_s + step_s if is_restless else 0.0

        if self._push is None:
            return False
        self._push_s += step_s
        raised = self._push.is_raise(force, step_s)
        if raised or self._push.abandoned or self._push_s > self._push.longest_s:
            self._push = None
        return raised

    def _begin_push(self, magnitude: float) -> None:
        self._push_s = 0.0
        if self._weight < GRAVITY / 2:
            self._push = _StraightPush(self._posture, self._unrest)
        elif magnitude - self._weight > _UPWARD_ONSET:
            self._push = _UpwardPush(self._posture, self._weight, self._unrest, self._climb)


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _plus(a: Vector, b: Vector, times: float) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]
