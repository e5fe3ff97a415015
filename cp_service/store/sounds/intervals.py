"""The stretches of time that devices account for: the denominator of every rate."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.sounds.clocks import is_postdated
from coughsure.cp_service.store.tables import Interval, State, Wearer

# With a limit, the intervals that overlap a period can be found by their start alone.
MAX_INTERVAL = timedelta(hours=24)


def put_interval(session: Session, interval: Interval) -> bool:
    """Store the interval and return True, or extend the stored one and return False.

    An extension moves by the shift that the interval first got, whatever the clock reads now.
    """
    interval.received_at = interval.received_at or datetime.now(UTC)
    interval.postdated = is_postdated(interval.ends_at, interval.received_at)
    stored = session.get(Interval, interval.id, with_for_update=True)
    if stored is None:
        try:
            with session.begin_nested():
                session.add(interval)
            return True
        except sa.exc.IntegrityError:  # a repeat of the same report got in first
            stored = session.get_one(Interval, interval.id, with_for_update=True)
    if _identity(stored) != _identity(interval):
        raise ConflictError(f"the id {interval.id} already belongs to another interval")
    ends_at = stored.starts_at + (interval.ends_at - interval.starts_at)
    if ends_at > stored.ends_at:
        stored.ends_at, stored.received_at = ends_at, interval.received_at
        # For good: the sounds that came with an earlier report stay uncounted too.
        stored.postdated |= is_postdated(ends_at, interval.received_at)
    return False


def faults(
    session: Session, wearers: sa.ColumnElement[bool], since: datetime, until: datetime
) -> dict[str, dict[str | None, timedelta]]:
    """For each of these wearers who had any in the span, the time lost to each cause."""
    query = sa.select(Interval.wearer_id, Interval.cause, Interval.starts_at, Interval.ends_at)
    query = query.where(
        Interval.wearer_id.in_(sa.select(Wearer.id).where(wearers)),
        Interval.starts_at.between(since - MAX_INTERVAL, until),
        Interval.ends_at > since,
        Interval.state == State.FAULT,
    )
    lost: dict[str, dict[str | None, timedelta]] = defaultdict(lambda: defaultdict(timedelta))
    for wearer_id, cause, start, end in session.execute(query):
        lost[wearer_id][cause] += min(end, until) - max(start, since)
    return dict(lost)


def _identity(interval: Interval) -> tuple[object, ...]:
    said_start = interval.starts_at - timedelta(seconds=interval.clock_shift_s or 0)
    return interval.wearer_id, said_start, interval.state, interval.mode
