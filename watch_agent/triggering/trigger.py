"""Decides, one reading at a time, when the microphone opens."""

import math
from collections.abc import Callable
from typing import Protocol

from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.sources import GRAVITY, Reading
from coughsure.watch_agent.triggering.hand_raise import RaiseDetector

THRESHOLD = 4.0  # m/s², as in Nguyen and Luo (2018)
CLIP_S = 5.0
MODES = ("raise", "threshold")

_BLOCK_S = 1.0  # about a stride, over which an arm's swing averages out
_MEMORY_BLOCKS = 10


class Trigger(Protocol):
    clip_s: float

    def fires(self, reading: Reading) -> bool:
        """Take the next reading, and say whether a clip starts at it."""


def make_trigger(
    mode: str = "raise", *, threshold: float | None = None, clip_s: float = CLIP_S
) -> Trigger:
    """A trigger for one stream of readings. `threshold`, in m/s², is for the threshold mode."""
    if mode not in MODES:
        raise CoughsureError(f"the trigger mode must be {' or '.join(MODES)}; got {mode}")
    for name, value in (("threshold", threshold), ("clip length", clip_s)):
        if value is not None and not 0 < value < math.inf:
            raise CoughsureError(f"the {name} must be a positive number; got {value}")
    if mode == "threshold":
        return _HeldTrigger(_ThresholdDetector(threshold or THRESHOLD).detects, clip_s)
    if threshold is not None:
        raise CoughsureError("a threshold applies only to the threshold mode")
    return _RaiseTrigger(RaiseDetector(), clip_s)


def is_walking(trigger: Trigger) -> bool:
    """Whether a swinging arm now hides raises from this trigger. Only the raise mode can tell."""
    return isinstance(trigger, _RaiseTrigger) and trigger.detector.is_walking


class _HeldTrigger:
    """Holds for `clip_s` after it fires, so that clips never overlap."""

    def __init__(self, detects: Callable[[Reading], bool], clip_s: float) -> None:
        self.clip_s = clip_s
        self._detects = detects
        self._held_until_s = -math.inf

    def fires(self, reading: Reading) -> bool:
        if not self._detects(reading) or reading.time_s < self._held_until_s:
            return False
        self._held_until_s = reading.time_s + self.clip_s
        return True


class _RaiseTrigger(_HeldTrigger):
    def __init__(self, detector: RaiseDetector, clip_s: float) -> None:
        super().__init__(detector.detects, clip_s)
        self.detector = detector


class _ThresholdDetector:
    """Detects a magnitude more than `threshold` away from a still wrist's: gravity, or zero.

    Gravity is what survives averaging the readings, as vectors, over a second.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._x = self._y = self._z = self._steady = 0.0
        self._count = self._blocks = 0
        self._block_start_s = 0.0

    def detects(self, reading: Reading) -> bool:
        time_s, x, y, z = reading
        if not self._count:
            self._block_start_s = time_s
        self._x += x
        self._y += y
        self._z += z
        self._count += 1
        if time_s - self._block_start_s >= _BLOCK_S:
            self._blocks = min(self._blocks + 1, _MEMORY_BLOCKS)
            self._steady += (self._block_mean() - self._steady) / self._blocks
            self._x = self._y = self._z = 0.0
            self._count = 0
        steady = self._steady if self._blocks else self._block_mean()
        still = GRAVITY if steady > GRAVITY / 2 else 0.0
        return abs(math.hypot(x, y, z) - still) > self._threshold

    def _block_mean(self) -> float:
        return math.hypot(self._x, self._y, self._z) / self._count
