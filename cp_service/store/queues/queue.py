"""Clips that are acknowledged and wait for a worker. This table is the queue, not the broker."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Session, undefer

from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.sounds.clips import is_stored
from coughsure.cp_service.store.tables import WaitingClip

FIRST_RETRY = timedelta(seconds=10)
_MAX_DOUBLINGS = 8


def backlog(session: Session) -> int:
    """How many acknowledged clips are not yet scored."""
    return session.scalars(sa.select(sa.func.count()).select_from(WaitingClip)).one()


def enqueue(session: Session, clip: WaitingClip) -> bool:
    """Add the clip and return True, or return False if it already waits or is scored."""
    clip.may_keep = lock_wearer(session, clip.wearer_id).keep_audio_days is not None
    if is_stored(session, clip):
        return False
    try:
        with session.begin_nested():
            session.add(clip)
    except sa.exc.IntegrityError:  # Another wearer's upload has just taken the id.
        is_stored(session, clip)
        raise
    return True


def claim(session: Session, clip_id: UUID | None = None) -> WaitingClip | None:
    """Take this clip, or the one longest due, and hide it from other workers for a while.

    A claim only saves work: it lapses if its worker dies, and `release` decides who stores.
    Each lasts twice as long as the last, so a clip that always fails holds up no other.
    """
    now = datetime.now(UTC)
    query = sa.select(WaitingClip).where(WaitingClip.due_at <= now).order_by(WaitingClip.due_at)
    if clip_id is not None:
        query = query.filter_by(id=clip_id)
    query = query.options(undefer(WaitingClip.samples)).with_for_update(skip_locked=True)
    if clip := session.scalar(query.limit(1)):
        clip.due_at = now + FIRST_RETRY * 2 ** min(clip.attempts, _MAX_DOUBLINGS)
        clip.attempts += 1
    return clip


def release(session: Session, clip: WaitingClip) -> bool:
    """Delete the clip and its audio. False if it has been scored or deleted since its claim."""
    lock_wearer(session, clip.wearer_id)
    same = sa.delete(WaitingClip).filter_by(id=clip.id, received_at=clip.received_at)
    return session.scalar(same.returning(WaitingClip.id)) is not None
