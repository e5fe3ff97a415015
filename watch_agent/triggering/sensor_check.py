"""Notices a motion sensor that is too slow, or too stale, to show a hand rising."""

from coughsure.watch_agent.sources import Reading

SLOWEST_HZ = 8.0  # about half of what the trigger is made for, which leaves room for jitter
_WINDOW_S = 1.0


class SensorCheck:
    """Judges a second at a time. A polled sensor repeats itself until it has a new reading."""

    def __init__(self, *, polled: bool) -> None:
        self.stalled_since_s: float | None = None
        self._polled = polled
        self._latest: tuple[float, ...] = ()
        self._fresh = 0
        self._window_s = 0.0

    def take(self, reading: Reading) -> bool:
        """Count a reading, and say whether it brought a new verdict."""
        if not self._polled or reading[1:] != self._latest:
            self._latest = reading[1:]
            self._fresh += 1
        length_s = reading.time_s - self._window_s
        if length_s < _WINDOW_S:
            return False
        is_stalled = self._fresh < SLOWEST_HZ * length_s
        self.stalled_since_s = self._window_s if is_stalled else None
        self._fresh, self._window_s = 0, reading.time_s
        return True
