"""A detector of raises while walking. It fires too often to ship: `trigger.py --stride` runs it.

A swinging arm hides the push that hand_raise.py looks for. But each stride turns and lifts the
wrist by about as much as the last, so a raise shows as a turn and a lift well beyond the usual.
"""

import math

from coughsure.watch_agent.sources.motion_logs.units import GRAVITY
from coughsure.watch_agent.triggering.hand_raise import RaiseDetector, Vector

_SETTLE_S = 3.0  # a few strides
_USUAL_S = 4.5  # time constant of what is usual
_LAG_S = 1.0  # and of its delay, so that a raise does not lift its own bar
_POINTING_S = 0.06  # time constant of where the forearm points now
_CARRIAGE_S = 1.5  # and of where it points over a stride
_LIFT_S = 0.5  # the turn comes late in a raise, so the top speed is remembered
_WALKING = 2.0  # m/s² of usual unrest, below which the push is judged well enough
_STEADY_DEG = 14.0  # a usual turn beyond this is work, sport or a run, and would fire too often
_LIFT = 0.1  # m/s upwards
_TURN_DEG = 10.0
_TIMES_USUAL = 2.0  # the lift and the turn each need this many times the usual, on top


class _Usual:
    """The mean of a value over the last few strides."""

    def __init__(self) -> None:
        self._mean = self._lagged = 0.0

    def after(self, value: float, share: float, lag_share: float) -> float:
        self._mean += share * (value - self._mean)
        self._lagged += lag_share * (self._mean - self._lagged)
        return self._lagged


class Stride:
    """Follows how far the wrist usually turns and lifts. It needs readings with gravity."""

    def __init__(self, force: Vector) -> None:
        self._pointing = self._carriage = force
        self._unrest, self._bob, self._sway = _Usual(), _Usual(), _Usual()
        self._lift = self._watched_s = 0.0
        self._was_broken = False

    def is_broken(self, force: Vector, step_s: float, stray: float, climb: float) -> bool:
        """Given a step, its distance from the posture and its upward speed: is it a new raise?"""
        self._watched_s += step_s
        self._pointing = _towards(self._pointing, force, step_s / (_POINTING_S + step_s))
        self._carriage = _towards(self._carriage, force, self._share(_CARRIAGE_S, step_s))
        self._lift = max(climb, self._lift * (1 - step_s / _LIFT_S))
        turn = _degrees_between(self._pointing, self._carriage)

        shares = self._share(_USUAL_S, step_s), self._share(_LAG_S, step_s)
        unrest = self._unrest.after(stray, *shares)
        bob = self._bob.after(abs(climb), *shares)
        sway = self._sway.after(turn, *shares)
        is_walking = self._watched_s > _SETTLE_S and unrest > _WALKING and sway < _STEADY_DEG
        is_broken = (
            is_walking
            and self._lift > _LIFT + _TIMES_USUAL * bob
            and turn > _TURN_DEG + _TIMES_USUAL * sway
        )
        was_broken, self._was_broken = self._was_broken, is_broken
        return is_broken and not was_broken

    def _share(self, memory_s: float, step_s: float) -> float:
        """A plain mean until there is `memory_s` of history."""
        return step_s / (memory_s + step_s if self._watched_s > memory_s else self._watched_s)


class StrideDetector(RaiseDetector):
    """Detects what the shipped detector does, and also a broken stride."""

    def _restart(self, force: Vector) -> None:
        super()._restart(force)
        self._stride = Stride(force)

    def _step(self, force: Vector, step_s: float) -> bool:
        stray = math.dist(force, self._posture)
        raised = super()._step(force, step_s)
        is_broken = self._stride.is_broken(force, step_s, stray, self._climb)
        return raised or (is_broken and self._weight >= GRAVITY / 2)


def _towards(a: Vector, b: Vector, share: float) -> Vector:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


def _degrees_between(a: Vector, b: Vector) -> float:
    aligned = math.hypot(*a) * math.hypot(*b)
    cosine = (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) / aligned if aligned else 1.0
    return math.degrees(math.acos(max(-1.0, min(cosine, 1.0))))
