"""Accounts for the agent's time as intervals, which give a rate its denominator."""

import json
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from coughsure.features.support.messages import warn
from coughsure.watch_agent.spooling.items import INTERVAL, Item
from coughsure.watch_agent.spooling.spool import Spool

_CHECKPOINT_S = 60.0
_SPLIT_AFTER = timedelta(hours=12)
_LONGEST = timedelta(hours=24)  # the service's limit
_MAX_UNSAVED = 1000


class State(StrEnum):
    MONITORING = "monitoring"
    PAUSED = "paused"
    BUDGET = "budget"
    SPOOL_FULL = "spool_full"
    FAULT = "fault"


class Cause(StrEnum):
    """Why time is a fault, or a pause that the wearer did not ask for."""

    MICROPHONE_SILENT = "microphone_silent"
    MICROPHONE_FAILED = "microphone_failed"
    SENSOR_STALLED = "sensor_stalled"
    WALKING = "walking"


ANNOUNCEMENTS: dict[State | Cause, str] = {
    State.MONITORING: "monitoring again",
    State.PAUSED: "paused: not recording until `coughsure-watch resume`",
    State.BUDGET: "the hour's recording budget is spent: not recording for now",
    State.SPOOL_FULL: "the spool or its disk is full: not recording until there is room",
    State.FAULT: "a recording failed: this time does not count as monitored",
    Cause.MICROPHONE_SILENT: "the microphone is muted or taken: this time is not monitored",
    Cause.MICROPHONE_FAILED: "a recording failed: this time does not count as monitored",
    Cause.SENSOR_STALLED: "the motion sensor is frozen or too slow: this time is not monitored",
    Cause.WALKING: "walking hides a raise of the hand: this time is not monitored",
}


def announce(spool: Spool, state: State, cause: Cause | None) -> None:
    """Tell the wearer of a new state: now, and whenever they ask for the status."""
    spool.note("cause", cause or "")
    spool.note("state", state)
    warn(ANNOUNCEMENTS[cause or state])


@dataclass
class _Interval:
    state: State
    cause: Cause | None
    start: datetime
    end: datetime
    saved: Item | None = None


class Journal:
    """The open interval is spooled every minute under one id, so a crash loses only its tail."""

    def __init__(self, spool: Spool, mode: str) -> None:
        self._spool = spool
        self._mode = mode
        self._open: _Interval | None = None
        self._unsaved: deque[_Interval] = deque(maxlen=_MAX_UNSAVED)
        self._checkpoint_at = 0.0

    def mark(self, moment: datetime, state: State, cause: Cause | None = None) -> None:
        """The state so far lasted until `moment`, and `state` holds from then."""
        if current := self._open:
            moment = max(moment, current.end)
            length = moment - current.start
            if length <= _LONGEST:
                current.end = moment
            if (state, cause) != (current.state, current.cause) or length >= _SPLIT_AFTER:
                self.close()
        if not self._open:
            self._open = _Interval(state, cause, moment, moment)
        if time.monotonic() >= self._checkpoint_at:
            self.save()

    def close(self) -> None:
        """End the open interval at its last mark. Time until the next mark is unknown."""
        if self._open:
            self._unsaved.append(self._open)
            self._open = None
        self.save()

    def save(self) -> None:
        self._checkpoint_at = time.monotonic() + _CHECKPOINT_S
        with suppress(OSError):  # a full disk: they wait in memory for the next save
            while self._unsaved:
                self._write(self._unsaved[0])
                self._unsaved.popleft()
            if self._open:
                self._write(self._open)

    def _write(self, interval: _Interval) -> None:
        start, end = interval.start.isoformat(), interval.end.isoformat()
        interval_id = self._spool.id_for(f"{self._mode} {interval.cause or interval.state} {start}")
        # Named by its end, so that a receipt for a shorter version cannot delete this one.
        item = Item(interval.end, interval_id, INTERVAL)
        if start == end or item == interval.saved:
            return
        report = {"start": start, "end": end, "state": interval.state, "mode": self._mode}
        if interval.cause:
            report["cause"] = interval.cause
        self._spool.add(item, json.dumps(report).encode())
        if interval.saved:
            self._spool.remove(interval.saved)
        interval.saved = item
