"""The two interfaces that a device must provide. Both run on one clock, in seconds from zero."""

import time
from collections.abc import Generator
from typing import NamedTuple, Protocol, runtime_checkable

from coughsure.features.samples import Samples
from coughsure.features.support.errors import CoughsureError

# CLOCK_MONOTONIC stops while Linux is suspended, which would hide the time that was not monitored.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", None)


class SourceError(CoughsureError):
    """A sensor, microphone or file that cannot be read."""


class Reading(NamedTuple):
    """One accelerometer sample in m/s², with or without gravity."""

    time_s: float
    x: float
    y: float
    z: float


class MotionSource(Protocol):
    """One with the attribute `polled` is checked for stalls: if true, a repeat is no reading."""

    @property
    def live(self) -> bool:
        """Whether readings arrive as they happen."""

    def __iter__(self) -> Generator[Reading, None, None]:
        """Yield readings in time order, the first at time zero. Closing frees the sensor."""


class AudioSource(Protocol):
    @property
    def live(self) -> bool:
        """Whether this is a microphone, and not a recording that stands in for one."""

    def record(self, start_s: float, duration_s: float) -> bytes | None:
        """Return this window as an audio file, or None if a recording has too little audio there.

        A microphone ignores `start_s`, blocks for the duration, and is open only meanwhile.
        """


@runtime_checkable
class StreamingAudioSource(AudioSource, Protocol):
    def stream(self) -> Generator[Samples, None, None]:
        """Yield all that is heard, in blocks at 16 kHz, until the iterator is closed."""


def clock_s() -> float:
    """Seconds on a clock that never jumps, and that counts suspend where the system has one."""
    return time.monotonic() if _CLOCK is None else time.clock_gettime(_CLOCK)
