"""Dates the sources' seconds. Durations never come from here, so a jump cannot stretch one."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

_JUMP = timedelta(seconds=2)


class Clock:
    """A replay's clock: time zero is `origin`, for good."""

    def __init__(self, origin: datetime) -> None:
        self._origin = origin

    def at(self, time_s: float) -> datetime:
        return self._origin + timedelta(seconds=time_s)

    def resets(self, time_s: float) -> bool:
        """Given the present in the sources' time, say whether the dates have just moved."""
        return False

    def now(self) -> datetime:
        return self._origin

    def restarted(self, time_s: float) -> "Clock":
        """Given the present in a new source's time, follow that. Return a copy that never moves."""
        return Clock(self._origin)


class WallClock(Clock):
    """Follows the watch's own clock when it is set, or runs on through a suspend."""

    def __init__(self, now: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        super().__init__(datetime.fromtimestamp(0, UTC))  # the first reading resets it
        self._now = now

    def resets(self, time_s: float) -> bool:
        error = self._now() - self.at(time_s)
        if abs(error) < _JUMP:
            return False
        self._origin += error
        return True

    def now(self) -> datetime:
        return self._now()

    def restarted(self, time_s: float) -> Clock:
        self._origin = self._now() - timedelta(seconds=time_s)
        return super().restarted(time_s)


def parse_moment(text: str) -> datetime:
    """A time from the command line. With no offset, it is local."""
    try:
        moment = datetime.fromisoformat(text)
        return moment if moment.tzinfo else moment.astimezone()
    except ValueError:
        raise ArgumentTypeError(
            f"must be a time such as 2025-03-01T09:00:00+01:00; got {text}"
        ) from None
