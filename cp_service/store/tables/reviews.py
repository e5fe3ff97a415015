"""What clinicians heard."""

import uuid
from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from coughsure.cp_service.store.tables.base import Base, UtcDateTime


class Review(Base):
    """What a clinician heard in a clip. `label` is None while a drawn clip waits."""

    __tablename__ = "reviews"

    clip_id: Mapped[uuid.UUID] = mapped_column(
        sa.ForeignKey("clips.id", ondelete="CASCADE"), primary_key=True
    )
    drawn_at: Mapped[datetime | None] = mapped_column(UtcDateTime)  # None if picked by hand
    reviewed_at: Mapped[datetime | None] = mapped_column(UtcDateTime)
    reviewer: Mapped[str | None] = mapped_column(sa.Text)
    label: Mapped[str | None] = mapped_column(sa.Text)
    event_labels: Mapped[dict[str, str] | None] = mapped_column(sa.JSON)  # by event id
    # The clip's features, so that a review can recalibrate after its audio has gone.
    feature_set: Mapped[str | None] = mapped_column(sa.Text)
    record: Mapped[bytes | None] = mapped_column(deferred=True)


class SoundReview(Base):
    """What a clinician heard in one event, alone or as a part of its clip."""

    __tablename__ = "sound_reviews"
    __table_args__ = (sa.Index("ix_sound_reviews_wearer_id", "wearer_id"),)

    event_id: Mapped[int] = mapped_column(
        sa.ForeignKey("events.id", ondelete="CASCADE"), primary_key=True
    )
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    label: Mapped[str | None] = mapped_column(sa.Text)
    reviewed_at: Mapped[datetime | None] = mapped_column(UtcDateTime)
    reviewer: Mapped[str | None] = mapped_column(sa.Text)

    drawn_at: Mapped[datetime | None] = mapped_column(UtcDateTime)  # None unless drawn singly
    is_waiting: Mapped[bool] = mapped_column(default=False)  # drawn, and not answered since
    is_uniform: Mapped[bool] = mapped_column(default=False)  # drawn whatever it was counted as
    is_chosen: Mapped[bool] = mapped_column(server_default=sa.false())  # by the check by ear
    # As they were at the draw, since rescoring changes the event's own.
    model_id: Mapped[str | None] = mapped_column(sa.Text)
    counted_as: Mapped[str | None] = mapped_column(sa.Text)
    # How many of the wearer's kept sounds that model counted as a cough, a sneeze and neither.
    pool: Mapped[list[int] | None] = mapped_column(sa.JSON)
