"""Correcting the dates of a device whose clock is wrong, and telling those that cannot be true.

A device's error is measured when it uploads, and kept until it changes. So all that one setting
of its clock dated moves by the same amount, and its sounds stay inside its monitored time.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.tables import ClockSetting, Event

TOLERANCE = timedelta(minutes=10)
UNSET_BEFORE = datetime(2020, 1, 1, tzinfo=UTC)  # Clocks restart in 1970, 2000, 2015 and so on.
_LONGEST_WAIT = timedelta(days=90)  # of an item on its device
_JITTER = timedelta(minutes=2)
_SEEN_EVERY = timedelta(minutes=1)
_SLOWEST_BYTES_PER_S = 10_000


class Reading(NamedTuple):
    """A device's clock as it began to send `size_bytes`, and the service's when they had come."""

    device_time: datetime
    received_at: datetime
    size_bytes: int = 0

    @property
    def behind(self) -> timedelta:
        return self.received_at - self.device_time

    def agrees_with(self, behind_s: int) -> bool:
        slack = _JITTER if behind_s else TOLERANCE
        transit = timedelta(seconds=self.size_bytes / _SLOWEST_BYTES_PER_S)
        return -slack <= self.behind - timedelta(seconds=behind_s) <= slack + transit


def shift_for(
    database: Database, wearer_id: str, source: str, reading: Reading, stamp: datetime
) -> int:
    """Note the reading, and return the seconds to add to a date that this device gave."""
    with database.read() as session:
        settings = _last_two(session, wearer_id, source)
    if not _is_noted(reading, settings):
        with database.write() as session:
            lock_wearer(session, wearer_id)
            _note(session, wearer_id, source, reading)
            settings = _last_two(session, wearer_id, source)
    return _shift(stamp, reading.received_at, *settings)


def is_postdated(stamp: datetime, received_at: datetime) -> bool:
    return stamp - received_at > TOLERANCE


def mark_postdated(events: Iterable[Event], received_at: datetime) -> None:
    for event in events:
        event.postdated = is_postdated(event.starts_at, received_at)


def _shift(
    stamp: datetime, now: datetime, current: ClockSetting, previous: ClockSetting | None = None
) -> int:
    """The error of the setting that can have made the stamp, or 0 if neither can."""

    def fits(setting: ClockSetting, since: datetime, until: datetime) -> bool:
        # Differences, since a wild stamp plus an error may lie outside the calendar.
        error = timedelta(seconds=setting.behind_s)
        return since - stamp - TOLERANCE <= error <= until - stamp + TOLERANCE

    longest_ago = now - _LONGEST_WAIT
    if fits(current, previous.last_seen_at if previous else longest_ago, now):
        return current.behind_s
    # Only what came after its last upload: a clock that restarts gives the same dates again.
    if previous and fits(previous, previous.last_seen_at, current.first_seen_at):
        return previous.behind_s
    is_impossible = stamp < UNSET_BEFORE or is_postdated(stamp, now)
    return current.behind_s if is_impossible and fits(current, longest_ago, now) else 0


def _last_two(session: Session, wearer_id: str, source: str) -> Sequence[ClockSetting]:
    query = sa.select(ClockSetting).filter_by(wearer_id=wearer_id, source=source)
    return session.scalars(query.order_by(ClockSetting.id.desc()).limit(2)).all()


def _is_noted(reading: Reading, settings: Sequence[ClockSetting]) -> bool:
    return (
        bool(settings)
        and reading.agrees_with(settings[0].behind_s)
        and reading.received_at - settings[0].last_seen_at < _SEEN_EVERY
    )


def _note(session: Session, wearer_id: str, source: str, reading: Reading) -> None:
    settings, now = _last_two(session, wearer_id, source), reading.received_at
    if settings and reading.agrees_with(settings[0].behind_s):
        settings[0].last_seen_at = max(settings[0].last_seen_at, now)
        return
    setting = ClockSetting(wearer_id=wearer_id, source=source, first_seen_at=now, last_seen_at=now)
    setting.behind_s = 0 if reading.agrees_with(0) else round(reading.behind.total_seconds())
    session.add(setting)
    session.flush()
