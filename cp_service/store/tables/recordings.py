"""What devices sent, and what was made of it."""

import uuid
from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from coughsure.cp_service.store.tables.base import (
    Base,
    ClockShift,
    Postdated,
    RowNumber,
    UtcDateTime,
    now,
)
from coughsure.cp_service.store.tables.reviews import Review, SoundReview


class State(StrEnum):
    """What a device was doing. Only `MONITORING` counts in the denominator of a rate."""

    MONITORING = "monitoring"
    PAUSED = "paused"
    BUDGET = "budget"
    SPOOL_FULL = "spool_full"
    FAULT = "fault"


class Mode(StrEnum):
    """Whether a device heard only the seconds after a hand motion, or everything."""

    TRIGGER = "trigger"
    LISTEN = "listen"


def _postdated_index(table: str) -> sa.Index:
    only = sa.column("postdated", sa.Boolean)
    # Without the flag as a column, SQLite prefers the timeline and reads the wearer's whole past.
    name, columns = f"ix_{table}_postdated", ("wearer_id", "postdated")
    return sa.Index(name, *columns, sqlite_where=only == sa.true(), postgresql_where=only)


class Clip(Base):
    """A scored recording. Of its audio only the digest remains, to recognise a repeat."""

    __tablename__ = "clips"
    __table_args__ = (sa.Index("ix_clips_timeline", "wearer_id", "recorded_at", "id"),)

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    recorded_at: Mapped[datetime] = mapped_column(UtcDateTime)
    clock_shift_s: Mapped[ClockShift]
    received_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    audio_sha256: Mapped[str] = mapped_column(sa.String(64))
    model_id: Mapped[str] = mapped_column(sa.Text)
    # JSON and not JSONB, which reorders keys: the order of the labels breaks ties.
    p_values: Mapped[dict[str, float]] = mapped_column(sa.JSON)
    p_floors: Mapped[dict[str, float]] = mapped_column(sa.JSON)
    event_model_id: Mapped[str | None] = mapped_column(sa.Text)  # None if no events were sought
    source: Mapped[str | None] = mapped_column(sa.Text)  # as `store.sources` names it
    events: Mapped[list["Event"]] = relationship(
        cascade="all", passive_deletes=True, order_by="Event.starts_at"
    )
    review: Mapped["Review | None"] = relationship(viewonly=True)


class WaitingClip(Base):
    """An acknowledged recording. The transaction that stores its `Clip` deletes it."""

    __tablename__ = "waiting_clips"
    __table_args__ = (sa.Index("ix_waiting_clips_due_at", "due_at"),)

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    recorded_at: Mapped[datetime] = mapped_column(UtcDateTime)
    clock_shift_s: Mapped[ClockShift]
    received_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    audio_sha256: Mapped[str] = mapped_column(sa.String(64))
    may_keep: Mapped[bool]  # whether the wearer had agreed to keep audio when it came
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    samples: Mapped[bytes] = mapped_column(deferred=True)  # 16 kHz, little-endian float32
    source: Mapped[str | None] = mapped_column(sa.Text)


class Interval(Base):
    """A stretch of time that a device accounted for."""

    __tablename__ = "intervals"
    __table_args__ = (
        sa.Index("ix_intervals_timeline", "wearer_id", "starts_at"),
        _postdated_index("intervals"),
    )

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    starts_at: Mapped[datetime] = mapped_column(UtcDateTime)
    ends_at: Mapped[datetime] = mapped_column(UtcDateTime)
    clock_shift_s: Mapped[ClockShift]
    postdated: Mapped[Postdated]
    state: Mapped[State] = mapped_column(sa.Enum(State, native_enum=False, length=20))
    cause: Mapped[str | None] = mapped_column(sa.Text)  # of the state, in the device's word
    mode: Mapped[Mode] = mapped_column(sa.Enum(Mode, native_enum=False, length=20))
    received_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    source: Mapped[str | None] = mapped_column(sa.Text)


class EventBatch(Base):
    """One upload of a listening device. Its digest recognises a repeat."""

    __tablename__ = "event_batches"

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    clock_shift_s: Mapped[ClockShift]
    body_sha256: Mapped[str] = mapped_column(sa.String(64))
    received_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    events: Mapped[list["Event"]] = relationship(cascade="all", passive_deletes=True)


class Event(Base):
    """One scored sound, from a clip, a batch or a long recording."""

    __tablename__ = "events"
    __table_args__ = (
        # Holds all that counts and bouts need, so that they never read the table.
        sa.Index(
            "ix_events_timeline",
            *("wearer_id", "starts_at", "id", "ends_at", "p_cough", "p_sneeze", "p_other"),
            *("model_id", "counted_as", "source", "postdated", "band"),
        ),
        _postdated_index("events"),
        sa.Index("ix_events_clip_id", "clip_id"),
        sa.Index("ix_events_batch_id", "batch_id"),
    )

    id: Mapped[int] = mapped_column(RowNumber, primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    clip_id: Mapped[uuid.UUID | None] = mapped_column(sa.ForeignKey("clips.id", ondelete="CASCADE"))
    batch_id: Mapped[uuid.UUID | None] = mapped_column(
        sa.ForeignKey("event_batches.id", ondelete="CASCADE")
    )
    starts_at: Mapped[datetime] = mapped_column(UtcDateTime)
    ends_at: Mapped[datetime] = mapped_column(UtcDateTime)
    model_id: Mapped[str] = mapped_column(sa.Text)
    p_cough: Mapped[float] = mapped_column(sa.Double)
    p_sneeze: Mapped[float] = mapped_column(sa.Double)
    p_other: Mapped[float] = mapped_column(sa.Double)
    p_values: Mapped[dict[str, float]] = mapped_column(sa.JSON)
    p_floors: Mapped[dict[str, float]] = mapped_column(sa.JSON)
    wearer_p: Mapped[float | None] = mapped_column(sa.Double)
    counted_as: Mapped[str | None] = mapped_column(sa.Text)
    band: Mapped[int | None] = mapped_column(sa.SmallInteger)  # None if its model has no bands
    source: Mapped[str | None] = mapped_column(sa.Text)
    postdated: Mapped[Postdated]
    features: Mapped["EventFeatures"] = relationship(cascade="all", passive_deletes=True)
    review: Mapped["Review | None"] = relationship(
        primaryjoin="foreign(Event.clip_id) == Review.clip_id", viewonly=True
    )
    heard: Mapped[SoundReview | None] = relationship(viewonly=True)


class EventFeatures(Base):
    """What another model needs to score an event. Apart, as it is ten times the event's size."""

    __tablename__ = "event_features"

    event_id: Mapped[int] = mapped_column(
        sa.ForeignKey("events.id", ondelete="CASCADE"), primary_key=True
    )
    feature_set: Mapped[str] = mapped_column(sa.Text)
    calibration: Mapped[str] = mapped_column(sa.Text, server_default="default")
    record: Mapped[bytes]  # little-endian float32
    spectrogram: Mapped[bytes | None]


class ModelRates(Base):
    """How often the counting rule of a model that scored events is right and wrong."""

    __tablename__ = "model_rates"

    model_id: Mapped[str] = mapped_column(sa.Text, primary_key=True)
    rates: Mapped[dict[str, dict[str, float]]] = mapped_column(sa.JSON)


class Enrolment(Base):
    """What a wearer's own coughs are like, as features."""

    __tablename__ = "enrolments"

    wearer_id: Mapped[str] = mapped_column(
        sa.ForeignKey("wearers.id", ondelete="CASCADE"), primary_key=True
    )
    content: Mapped[str] = mapped_column(sa.Text)  # as an enrolment file holds it
    created_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)


class KeptAudio(Base):
    """A clip's sound as 16 kHz WAV, held for review with its wearer's agreement."""

    __tablename__ = "kept_audio"
    __table_args__ = (sa.Index("ix_kept_audio_expires_at", "expires_at"),)

    clip_id: Mapped[uuid.UUID] = mapped_column(
        sa.ForeignKey("clips.id", ondelete="CASCADE"), primary_key=True
    )
    expires_at: Mapped[datetime] = mapped_column(UtcDateTime)
    wav: Mapped[bytes] = mapped_column(deferred=True)
