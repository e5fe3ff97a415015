"""Removing or re-dating a recording, with all that was made of it. Lock the recording first.

Triggers delete the wearer's stored trend as the events and intervals change.
"""

from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.queues import recordings
from coughsure.cp_service.store.queues.recording_queue import events_of, intervals_of
from coughsure.cp_service.store.sounds.clocks import is_postdated
from coughsure.cp_service.store.sounds.sources import add_recorded, recording_source
from coughsure.cp_service.store.tables import Event, Interval, Recording, Stage


def remove(session: Session, recording: Recording) -> None:
    """Features, reviews and audio go by cascade. A scorer stops when it next renews its claim."""
    session.execute(sa.delete(Event).where(events_of(recording)))
    session.execute(sa.delete(Interval).where(intervals_of(recording)))
    session.delete(recording)


def redate(
    session: Session, recording: Recording, started_at: datetime, clock_shift_s: int = 0
) -> bool:
    """Say whether anything changed. Events keep their ids, and so their reviews."""
    if recording.state in {Stage.RECEIVING, Stage.UNCONFIRMED}:
        recordings.confirm(recording, started_at, clock_shift_s)
        return True
    started_at += timedelta(seconds=clock_shift_s)
    if started_at == recording.started_at:
        return False
    if recording.started_at is not None:
        _move_events(session, recording, started_at - recording.started_at)
        _move_intervals(session, recording, started_at - recording.started_at)
    recording.started_at, recording.clock_shift_s = started_at, clock_shift_s
    return True


def _move_events(session: Session, recording: Recording, by: timedelta) -> None:
    # Row by row, since SQLite's date arithmetic would drop the microseconds.
    held = sa.select(Event.id, Event.starts_at, Event.ends_at).where(events_of(recording))
    moved = [
        {"id": event_id, "starts_at": start + by, "ends_at": end + by}
        | {"postdated": is_postdated(start + by, recording.received_at)}
        for event_id, start, end in session.execute(held)
    ]
    if moved:
        session.execute(sa.update(Event), moved)


def _move_intervals(session: Session, recording: Recording, by: timedelta) -> None:
    """They are made anew, since the part that is dated after the upload is cut off elsewhere."""
    old = sa.delete(Interval).where(intervals_of(recording))
    spans = session.execute(old.returning(Interval.starts_at, Interval.ends_at)).all()
    moved = [(start + by, end + by) for start, end in spans]
    source = recording_source(recording.id)
    add_recorded(session, recording.wearer_id, source, moved, [], recording.received_at)
