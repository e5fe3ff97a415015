"""Every sound of a night or a recording in one query, and where the nearest nights are."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.checking.reviews import kept_recordings
from coughsure.cp_service.store.queues.recording_queue import events_of, intervals_of
from coughsure.cp_service.store.sounds.intervals import MAX_INTERVAL
from coughsure.cp_service.store.tables import (
    Event,
    Interval,
    KeptAudio,
    Recording,
    SoundReview,
    State,
)


class StoredSound(NamedTuple):
    id: int
    starts_at: datetime
    ends_at: datetime
    model_id: str
    counted_as: str | None
    band: int | None
    p_cough: float
    p_sneeze: float
    p_other: float
    label: str | None
    is_drawn: bool | None
    is_audible: bool | None


def sounds_between(
    session: Session, wearer_id: str, since: datetime, until: datetime
) -> list[StoredSound]:
    is_inside = (Event.starts_at >= since) & (Event.starts_at < until) & ~Event.postdated
    return _sounds(session, wearer_id, (Event.wearer_id == wearer_id) & is_inside)


def recorded_sounds(session: Session, recording: Recording) -> list[StoredSound]:
    return _sounds(session, recording.wearer_id, events_of(recording))


def recorded_intervals(session: Session, recording: Recording) -> Sequence[Interval]:
    query = sa.select(Interval).where(intervals_of(recording))
    return session.scalars(query.order_by(Interval.starts_at)).all()


def intervals_between(
    session: Session, wearer_id: str, since: datetime, until: datetime
) -> Sequence[Interval]:
    """In any state, in order of their start."""
    query = sa.select(Interval).where(
        Interval.wearer_id == wearer_id,
        Interval.starts_at >= since - MAX_INTERVAL,
        Interval.starts_at < until,
        Interval.ends_at > since,
        ~Interval.postdated,
    )
    return session.scalars(query.order_by(Interval.starts_at)).all()


def last_monitored(session: Session, wearer_id: str, before: datetime) -> datetime | None:
    """Where the latest monitoring before this time ends, or this time if it runs on."""
    earlier = _monitors(wearer_id) & (Interval.starts_at < before)
    latest = sa.select(Interval.starts_at).where(earlier).order_by(Interval.starts_at.desc())
    if (start := session.scalar(latest.limit(1))) is None:
        return None
    ends = sa.select(sa.func.max(Interval.ends_at))
    ends = ends.where(earlier, Interval.starts_at >= start - MAX_INTERVAL)
    return min(session.scalars(ends).one(), before)


def next_monitored(session: Session, wearer_id: str, since: datetime) -> datetime | None:
    """The first monitored moment from this time on."""
    later = (Interval.starts_at >= since - MAX_INTERVAL) & (Interval.ends_at > since)
    query = sa.select(Interval.starts_at).where(_monitors(wearer_id), later)
    start = session.scalar(query.order_by(Interval.starts_at).limit(1))
    return start and max(start, since)


def _monitors(wearer_id: str) -> sa.ColumnElement[bool]:
    return sa.and_(
        Interval.wearer_id == wearer_id,
        Interval.state == State.MONITORING,
        Interval.ends_at > Interval.starts_at,
        ~Interval.postdated,
    )


def _sounds(session: Session, wearer_id: str, where: sa.ColumnElement[bool]) -> list[StoredSound]:
    is_kept_clip = KeptAudio.expires_at > datetime.now(UTC)
    query = (
        sa.select(
            *(Event.id, Event.starts_at, Event.ends_at, Event.model_id, Event.counted_as),
            *(Event.band, Event.p_cough, Event.p_sneeze, Event.p_other, SoundReview.label),
            SoundReview.is_chosen | SoundReview.drawn_at.is_not(None),
            is_kept_clip | Event.source.in_(kept_recordings(session, wearer_id)),
        )
        .outerjoin(SoundReview, SoundReview.event_id == Event.id)
        .outerjoin(KeptAudio, KeptAudio.clip_id == Event.clip_id)
        .where(where)
        .order_by(Event.starts_at, Event.id)
    )
    return list(map(StoredSound._make, session.execute(query)))
