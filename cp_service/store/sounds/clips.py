"""Storing each clip exactly once, and reading a wearer's clips in time order."""

from collections.abc import Sequence
from datetime import UTC, datetime
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Session, selectinload

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.sounds.clocks import mark_postdated
from coughsure.cp_service.store.tables import Base, Clip, Event, EventFeatures, WaitingClip

# One statement, so that a clip cannot move from one table to the other unseen.
_STORED = sa.union_all(
    *(
        sa.select(table.wearer_id, table.audio_sha256).filter_by(id=sa.bindparam("id"))
        for table in (WaitingClip, Clip)
    )
)
_INSERT_CLIP = sa.insert(Clip)
_INSERT_EVENTS = sa.insert(Event).returning(Event.id, sort_by_parameter_order=True)
_INSERT_FEATURES = sa.insert(EventFeatures)


def is_stored(session: Session, clip: Clip | WaitingClip) -> bool:
    """Whether this very clip waits or is scored. Raises `ConflictError` if another has its id."""
    stored = session.connection().execute(_STORED, {"id": clip.id}).first()
    if stored is None:
        return False
    if (stored.wearer_id, stored.audio_sha256) != (clip.wearer_id, clip.audio_sha256):
        raise ConflictError(f"the id {clip.id} already belongs to another recording")
    return True


def add_clip(session: Session, clip: Clip) -> bool:
    """Add the clip with its events and return True, or return False if it was there already.

    The objects stay out of the session, whose flush would take twice as long as the inserts.
    """
    session.flush()
    connection = session.connection()
    clip.received_at = clip.received_at or datetime.now(UTC)
    try:
        # The primary key settles a race between two uploads, on any database.
        with connection.begin_nested():
            connection.execute(_INSERT_CLIP, _columns([clip]))
    except sa.exc.IntegrityError:
        if is_stored(session, clip):
            return False
        raise
    if clip.events:
        _add_events(connection, clip)
    return True


def _add_events(connection: sa.Connection, clip: Clip) -> None:
    mark_postdated(clip.events, clip.received_at)
    for event in clip.events:
        event.clip_id, event.source = clip.id, clip.source
    ids = connection.scalars(_INSERT_EVENTS, _columns(clip.events))
    for event, event_id in zip(clip.events, ids, strict=True):
        event.id = event.features.event_id = event_id
    connection.execute(_INSERT_FEATURES, _columns([event.features for event in clip.events]))


def _columns(rows: Sequence[Base]) -> list[dict[str, object]]:
    """The values of new rows of one table. A column that none has set is left to its default."""
    given = {name for row in rows for name in vars(row) if name in row.__table__.columns}
    return [{name: getattr(row, name) for name in given} for row in rows]


def list_clips(
    session: Session,
    wearer_id: str,
    *,
    limit: int,
    since: datetime | None = None,
    until: datetime | None = None,
    after: tuple[datetime, UUID] | None = None,
) -> list[Clip]:
    """Clips with `since <= recorded_at < until` whose (recorded_at, id) follows `after`."""
    events = selectinload(Clip.events).selectinload(Event.heard)
    query = (
        sa.select(Clip).filter_by(wearer_id=wearer_id).options(events, selectinload(Clip.review))
    )
    if since is not None:
        query = query.where(Clip.recorded_at >= since)
    if until is not None:
        query = query.where(Clip.recorded_at < until)
    if after is not None:
        query = query.where(sa.tuple_(Clip.recorded_at, Clip.id) > after)
    return list(session.scalars(query.order_by(Clip.recorded_at, Clip.id).limit(limit)))
