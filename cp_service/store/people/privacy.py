"""What is held on a wearer, and deleting it. Follow a deletion with `Database.scrub()`."""

from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.tables import (
    Clip,
    ClockSetting,
    Enrolment,
    Event,
    EventBatch,
    Interval,
    KeptAudio,
    Mark,
    Recording,
    RecordingPiece,
    Review,
    Severity,
    SoundReview,
    Standing,
    WaitingClip,
    Wearer,
)
from coughsure.cp_service.store.tables.people import SLEEP_FROM, SLEEP_UNTIL
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import Samples

MAX_KEEP_DAYS = 365

# Locked as by `lock_wearer`, so that a withdrawal cannot slip in between this read and the commit.
_KEEP_DAYS = (
    sa.select(Wearer.keep_audio_days)
    .filter_by(id=sa.bindparam("wearer_id"))
    .with_for_update(key_share=True)
)


def keep_if_agreed(session: Session, clip: Clip, samples: Samples) -> None:
    days = session.connection().execute(_KEEP_DAYS, {"wearer_id": clip.wearer_id}).scalar_one()
    if days is not None:
        expires_at = clip.received_at + timedelta(days=days)
        session.add(KeptAudio(clip_id=clip.id, expires_at=expires_at, wav=encode_wav(samples)))


def kept_wav(session: Session, clip_id: UUID) -> bytes | None:
    query = sa.select(KeptAudio.wav).filter_by(clip_id=clip_id)
    return session.scalar(query.where(KeptAudio.expires_at > datetime.now(UTC)))


def set_keep_audio_days(session: Session, wearer_id: str, days: int | None) -> None:
    """A shorter time, or none, applies to audio already held. A longer one does not."""
    lock_wearer(session, wearer_id).keep_audio_days = days
    _limit_kept_recordings(session, wearer_id, days)
    if days is None:
        clips = sa.select(Clip.id).filter_by(wearer_id=wearer_id)
        session.execute(sa.delete(KeptAudio).where(KeptAudio.clip_id.in_(clips)))
        return
    held = sa.select(KeptAudio, Clip.received_at).join(Clip).filter_by(wearer_id=wearer_id)
    for audio, received_at in session.execute(held).all():
        audio.expires_at = min(audio.expires_at, received_at + timedelta(days=days))
    delete_expired_audio(session)


def _limit_kept_recordings(session: Session, wearer_id: str, days: int | None) -> None:
    for recording in session.scalars(sa.select(Recording).filter_by(wearer_id=wearer_id)).all():
        recording.may_keep &= days is not None
        if recording.audio_expires_at is None:
            continue
        limit = recording.received_at + timedelta(days=days or 0)
        recording.audio_expires_at = min(recording.audio_expires_at, limit)
        if recording.audio_expires_at <= datetime.now(UTC):
            recording.audio_expires_at = None
            session.execute(sa.delete(RecordingPiece).filter_by(recording_id=recording.id))


def delete_expired_audio(session: Session) -> None:
    session.execute(sa.delete(KeptAudio).where(KeptAudio.expires_at <= datetime.now(UTC)))


def holdings(session: Session, wearer_id: str) -> dict[str, Any]:
    """How many of each thing are held, and when the last of the audio goes."""

    def count(table: Any, *, by_clip: bool = False) -> int:
        query = sa.select(sa.func.count()).select_from(table)
        query = (query.join(Clip) if by_clip else query).filter_by(wearer_id=wearer_id)
        return session.scalars(query).one()

    single_reviews = sa.select(sa.func.count()).select_from(SoundReview).join(Event)
    single_reviews = single_reviews.where(SoundReview.wearer_id == wearer_id, ~Event.review.has())
    expiry = sa.select(sa.func.max(KeptAudio.expires_at)).join(Clip).filter_by(wearer_id=wearer_id)
    kept_recordings, last_expiry = session.execute(
        sa.select(sa.func.count(), sa.func.max(Recording.audio_expires_at)).where(
            Recording.wearer_id == wearer_id, Recording.audio_expires_at > datetime.now(UTC)
        )
    ).one()
    return {
        "recordings": count(Recording),
        "clips": count(Clip) + count(WaitingClip),
        "events": count(Event),
        "intervals": count(Interval),
        "reviews": count(Review, by_clip=True) + session.scalars(single_reviews).one(),
        "marks": count(Mark),
        "severities": count(Severity),
        "kept_audio": count(KeptAudio, by_clip=True) + kept_recordings,
        "audio_expires_at": max(filter(None, [session.scalar(expiry), last_expiry]), default=None),
        "enrolled": count(Enrolment) > 0,
    }


def delete_data(session: Session, wearer_id: str) -> None:
    """Delete the health data and the consent. The wearer, tokens and audit log remain."""
    wearer = lock_wearer(session, wearer_id)
    wearer.keep_audio_days = wearer.last_sync_at = None
    wearer.sleep_from, wearer.sleep_until = SLEEP_FROM, SLEEP_UNTIL
    for written in (Mark, Severity):
        session.execute(sa.delete(written).filter_by(wearer_id=wearer_id))
    session.execute(sa.delete(ClockSetting).filter_by(wearer_id=wearer_id))
    # The other tables follow by cascade.
    for table in (Recording, WaitingClip, Event, Clip, EventBatch, Interval, Enrolment, Standing):
        session.execute(sa.delete(table).filter_by(wearer_id=wearer_id))
