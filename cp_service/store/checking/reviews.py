"""Drawing clips and single sounds for review, and reading the answers."""

from collections.abc import Sequence
from datetime import UTC, datetime
from random import SystemRandom
from typing import NamedTuple
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Session, joinedload, selectinload

from coughsure.cp_service.listeners import CANNOT_TELL as CANNOT_TELL
from coughsure.cp_service.store.people.access import readable_by
from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.sounds.sources import recording_source
from coughsure.cp_service.store.tables import (
    Clip,
    Event,
    KeptAudio,
    Recording,
    Review,
    SoundReview,
    Token,
    Wearer,
)

# How likely a draw is to be among the sounds counted as a cough, as a sneeze, or among them all.
# False coughs are the widest doubt, and only the first kind of draw meets them often.
DRAW_SHARES = (0.6, 0.15, 0.25)

_COUNTED = ("cough", "sneeze")
_RANDOM = SystemRandom()
_IS_ANSWERED_DRAW = Review.drawn_at.is_not(None) & Review.label.is_not(None)


class HeardSound(NamedTuple):
    id: int
    starts_at: datetime
    source: str | None
    model_id: str
    counted_as: str | None
    label: str
    band: int | None = None
    drawn: bool = False  # by chance, and not picked by hand


def draw(session: Session, token: Token) -> Clip | None:
    """The drawn clip that waits, or else a new one at random, whatever its p-values."""
    now = datetime.now(UTC)
    kept = sa.select(Clip).join(Wearer).join(KeptAudio, KeptAudio.clip_id == Clip.id)
    kept = kept.outerjoin(Review, Review.clip_id == Clip.id).limit(1)
    kept = kept.where(readable_by(token), KeptAudio.expires_at > now)
    waiting = kept.where(Review.drawn_at.is_not(None), Review.label.is_(None))
    if clip := session.scalar(waiting.order_by(Review.drawn_at)):
        return clip
    # Clips corrected by hand stay in the draw: without them it would miss the model's errors.
    if clip := session.scalar(kept.where(Review.drawn_at.is_(None)).order_by(sa.func.random())):
        session.merge(Review(clip_id=clip.id, drawn_at=now, label=None, event_labels=None))
    return clip


def clips_with_audio(session: Session, clip_ids: Sequence[UUID]) -> set[UUID]:
    kept = sa.select(KeptAudio.clip_id).where(KeptAudio.expires_at > datetime.now(UTC))
    return set(session.scalars(kept.where(KeptAudio.clip_id.in_(clip_ids))))


def answered_draws(session: Session, model_id: str | None = None) -> list[tuple[Review, Clip]]:
    """The reviews of drawn clips: all of them, or those that this model scored."""
    query = sa.select(Review, Clip).join(Clip).options(selectinload(Clip.events))
    query = query.where(_IS_ANSWERED_DRAW)
    if model_id is not None:
        query = query.where(Clip.model_id == model_id)
    query = query.order_by(Review.clip_id)  # By the clip's own id, SQLite would read every clip.
    return [(review, clip) for review, clip in session.execute(query)]


def answered_clip_ids(session: Session) -> set[UUID]:
    return set(session.scalars(sa.select(Review.clip_id).where(_IS_ANSWERED_DRAW)))


def wearers_with_audio(session: Session, token: Token) -> list[str]:
    now = datetime.now(UTC)
    has_audio = Wearer.id.in_(
        sa.union(
            sa.select(Clip.wearer_id).join(KeptAudio).where(KeptAudio.expires_at > now),
            sa.select(Recording.wearer_id).where(Recording.audio_expires_at > now),
        )
    )
    query = sa.select(Wearer.id).where(readable_by(token), has_audio)
    return list(session.scalars(query.order_by(Wearer.id)))


def kept_recordings(session: Session, wearer_id: str) -> dict[str, Recording]:
    """Those whose audio is kept, by the source that their events name."""
    query = sa.select(Recording).filter_by(wearer_id=wearer_id)
    kept = session.scalars(query.where(Recording.audio_expires_at > datetime.now(UTC)))
    return {recording_source(recording.id): recording for recording in kept}


def audible_among(session: Session, events: Sequence[Event]) -> set[int]:
    """The ids of those of one wearer's events whose audio is kept."""
    if not events:
        return set()
    clips = clips_with_audio(session, [event.clip_id for event in events if event.clip_id])
    sources = kept_recordings(session, events[0].wearer_id)
    return {event.id for event in events if event.clip_id in clips or event.source in sources}


def draw_sound(session: Session, wearer_ids: Sequence[str]) -> Event | None:
    """A drawn sound that waits, or else a new one, of one of these wearers at random."""
    waiting = sa.select(Event).join(SoundReview).where(SoundReview.is_waiting)
    waiting = waiting.where(SoundReview.wearer_id.in_(wearer_ids))
    for event in session.scalars(waiting.order_by(SoundReview.drawn_at)).all():
        if audible_among(session, [event]):
            return event
    shuffled = _RANDOM.sample(wearer_ids, len(wearer_ids))
    return next(filter(None, (_draw_from(session, wearer_id) for wearer_id in shuffled)), None)


def _draw_from(session: Session, wearer_id: str) -> Event | None:
    """Sounds corrected by hand stay in the draw: without them it would miss the model's errors."""
    lock_wearer(session, wearer_id)
    clips = sa.select(Clip.id).filter_by(wearer_id=wearer_id).join(KeptAudio)
    is_kept = (Event.wearer_id == wearer_id) & (
        Event.clip_id.in_(clips.where(KeptAudio.expires_at > datetime.now(UTC)))
        | Event.source.in_(kept_recordings(session, wearer_id))
    )
    kept = sa.select(Event).outerjoin(SoundReview).where(is_kept).limit(1)
    undrawn = kept.where(SoundReview.drawn_at.is_(None))
    # A uniform draw may meet a sound that another kind took first. Passing over those would
    # leave the uniform sample short of counted coughs, so it takes them with their answer.
    strata = [undrawn.where(Event.counted_as == label) for label in _COUNTED]
    uniform = kept.where(SoundReview.is_uniform.is_not(True))
    while session.scalar(undrawn):
        (among,) = _RANDOM.choices([*strata, uniform], DRAW_SHARES)
        if (event := session.scalar(among.order_by(sa.func.random()))) is None:
            continue
        review = _review_of(session, event)
        review.is_uniform = among is uniform
        if review.drawn_at is None:
            review.drawn_at, review.is_waiting = datetime.now(UTC), True
            review.model_id, review.counted_as = event.model_id, event.counted_as
            review.pool = _count_kinds(session, is_kept & (Event.model_id == event.model_id))
            if session.scalar(undrawn) is None:  # To draw them all is to draw uniformly.
                whole = SoundReview.event_id.in_(sa.select(Event.id).where(is_kept))
                session.execute(sa.update(SoundReview).where(whole).values(is_uniform=True))
            return event
    return None


def _count_kinds(session: Session, where: sa.ColumnElement[bool]) -> list[int]:
    query = sa.select(Event.counted_as, sa.func.count()).where(where).group_by(Event.counted_as)
    rows = session.execute(query).all()
    return [sum(count for kind, count in rows if kind == own) for own in (*_COUNTED, None)]


def _review_of(session: Session, event: Event) -> SoundReview:
    if (review := session.get(SoundReview, event.id)) is None:
        session.add(review := SoundReview(event_id=event.id, wearer_id=event.wearer_id))
    return review


def label_sound(
    session: Session, event: Event, label: str | None, reviewer: str, *, chosen: bool = False
) -> None:
    """None takes the answer back, and a drawn sound then waits again.

    A sound is `chosen` if the check by ear offered it. It stays so if its answer is corrected.
    """
    review = _review_of(session, event)
    review.is_chosen = label is not None and (chosen or bool(review.is_chosen))
    review.label, review.reviewer, review.reviewed_at = label, reviewer, datetime.now(UTC)
    review.is_waiting = label is None and review.drawn_at is not None


def heard_as(event: Event) -> str | None:
    return event.heard.label if event.heard and event.heard.label != CANNOT_TELL else None


def counts_as(event: Event) -> str | None:
    """What a listener made of it, or else the model."""
    label = heard_as(event) or event.counted_as
    return label if label in _COUNTED else None


def heard_sounds(session: Session, wearer_id: str) -> list[HeardSound]:
    """A wearer's sounds that somebody could tell."""
    columns = Event.id, Event.starts_at, Event.source, Event.model_id, Event.counted_as
    is_drawn = SoundReview.is_chosen | SoundReview.drawn_at.is_not(None)
    query = sa.select(*columns, SoundReview.label, Event.band, is_drawn)
    query = query.join_from(SoundReview, Event)
    query = query.where(SoundReview.wearer_id == wearer_id, SoundReview.label != CANNOT_TELL)
    return list(map(HeardSound._make, session.execute(query.where(~Event.postdated))))


def drawn_sounds(session: Session, wearer_id: str) -> list[SoundReview]:
    """A wearer's answered draws, oldest first."""
    query = sa.select(SoundReview).filter_by(wearer_id=wearer_id, is_waiting=False)
    query = query.where(SoundReview.drawn_at.is_not(None))
    return list(session.scalars(query.order_by(SoundReview.drawn_at)))


def uniform_sounds(session: Session) -> list[tuple[SoundReview, Event]]:
    """The answered draws in which what a sound was counted as played no part."""
    query = sa.select(SoundReview, Event).join(Event).options(joinedload(Event.features))
    query = query.where(SoundReview.is_uniform, ~SoundReview.is_waiting)
    query = query.order_by(SoundReview.event_id)  # as in `answered_draws`
    return [(review, event) for review, event in session.execute(query)]
