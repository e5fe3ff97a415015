"""Long recordings that wait to be scored. One claim at a time may store a recording's results."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.queues import recordings
from coughsure.cp_service.store.sounds.sources import add_recorded, recording_source
from coughsure.cp_service.store.tables import Event, Interval, Recording, Stage, Wearer

LEASE = timedelta(seconds=15)


def longest_due(session: Session) -> Recording | None:
    query = sa.select(Recording).filter_by(state=Stage.WAITING).order_by(Recording.due_at)
    return session.scalar(query.where(Recording.due_at <= datetime.now(UTC)).limit(1))


def claim(session: Session, due: Recording) -> Recording:
    """Take the recording, and drop what an earlier claim left. `NotFoundError` if it has gone."""
    recording = recordings.lock(session, due.wearer_id, due.id)
    if recording.state is not Stage.WAITING or recording.due_at > datetime.now(UTC):
        raise NotFoundError("another worker has the recording")
    recording.claim, recording.scored_s = uuid4(), 0
    # Longer each time, so that an outage does not use up the attempts.
    recording.due_at = datetime.now(UTC) + LEASE * 2**recording.attempts
    recording.attempts += 1
    _delete_events(session, recording)
    return recording


def renew(session: Session, claimed: Recording) -> Recording:
    """Lock the recording and extend the claim. `NotFoundError` if either has gone."""
    recording = recordings.lock(session, claimed.wearer_id, claimed.id)
    if recording.claim != claimed.claim:
        raise NotFoundError("another worker has the recording")
    recording.due_at = datetime.now(UTC) + LEASE * 2 ** (recording.attempts - 1)
    return recording


def hand_back(recording: Recording) -> None:
    recording.claim, recording.due_at = None, datetime.now(UTC)
    recording.attempts -= 1


def finish(
    session: Session, recording: Recording, heard: Sequence[tuple[datetime, datetime]] = ()
) -> None:
    """Time goes in last: without its events, it would read as time with no coughs."""
    source = recording_source(recording.id)
    add_recorded(session, recording.wearer_id, source, heard, [], recording.received_at)
    recording.monitored_s = sum((end - start).total_seconds() for start, end in heard)
    days = session.get_one(Wearer, recording.wearer_id).keep_audio_days
    if recording.may_keep and days is not None:
        recording.audio_expires_at = recording.received_at + timedelta(days=days)
    recording.state, recording.claim = Stage.DONE, None
    recordings.delete_spent_audio(session, recording.id)


def fail(session: Session, recording: Recording, cause: str) -> None:
    recording.state, recording.claim, recording.error = Stage.FAILED, None, cause
    _delete_events(session, recording)
    recordings.delete_spent_audio(session, recording.id)


def events_of(recording: Recording) -> sa.ColumnElement[bool]:
    return sa.and_(
        Event.wearer_id == recording.wearer_id,
        Event.starts_at >= (recording.started_at or recording.received_at),  # for the index
        Event.source == recording_source(recording.id),
    )


def intervals_of(recording: Recording) -> sa.ColumnElement[bool]:
    return sa.and_(
        Interval.wearer_id == recording.wearer_id,
        Interval.starts_at >= (recording.started_at or recording.received_at),  # for the index
        Interval.source == recording_source(recording.id),
    )


def _delete_events(session: Session, recording: Recording) -> None:
    session.execute(sa.delete(Event).where(events_of(recording)))
