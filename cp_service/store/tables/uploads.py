"""Long recordings, from their first byte to their result."""

import uuid
from datetime import datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from coughsure.cp_service.store.tables.base import Base, ClockShift, UtcDateTime, now


class Stage(StrEnum):
    """A recording that is sent whole, with its start, goes straight to `WAITING`."""

    RECEIVING = "receiving"
    UNCONFIRMED = "unconfirmed"
    WAITING = "waiting"
    DONE = "done"
    FAILED = "failed"


class Recording(Base):
    """An uploaded file. Its events and intervals name it as their source."""

    __tablename__ = "recordings"
    __table_args__ = (
        sa.Index("ix_recordings_wearer", "wearer_id", "received_at"),
        sa.Index("ix_recordings_queue", "state", "due_at"),
    )

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    state: Mapped[Stage] = mapped_column(sa.Enum(Stage, native_enum=False, length=20))
    received_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    size_bytes: Mapped[int] = mapped_column(sa.BigInteger)
    received_bytes: Mapped[int] = mapped_column(sa.BigInteger, default=0)
    # Recognises a repeat. Unlike a digest, it can be carried from one piece to the next.
    crc32: Mapped[int] = mapped_column(sa.BigInteger, default=0)
    started_at: Mapped[datetime | None] = mapped_column(UtcDateTime)  # a guess, until confirmed
    clock_shift_s: Mapped[ClockShift]
    duration_s: Mapped[float | None] = mapped_column(sa.Double)  # the header's, until done
    may_keep: Mapped[bool]  # whether the wearer has agreed to keep audio ever since it came
    audio_expires_at: Mapped[datetime | None] = mapped_column(UtcDateTime)  # None unless kept

    claim: Mapped[uuid.UUID | None]  # Only its holder may store results.
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    scored_s: Mapped[float] = mapped_column(sa.Double, default=0)

    monitored_s: Mapped[float | None] = mapped_column(sa.Double)
    model_id: Mapped[str | None] = mapped_column(sa.Text)
    warnings: Mapped[list[str]] = mapped_column(sa.JSON, default=list)
    findings: Mapped[dict[str, Any] | None] = mapped_column(sa.JSON(none_as_null=True))  # a Quality
    true_length_s: Mapped[float | None] = mapped_column(sa.Double)  # as the user stated it
    error: Mapped[str | None] = mapped_column(sa.Text)

    @property
    def progress(self) -> float:
        """The share that is scored. A header's length may be wrong, so only the end gives 1."""
        if self.state is Stage.DONE:
            return 1.0
        return min(self.scored_s / self.duration_s, 0.99) if self.duration_s else 0.0


class RecordingPiece(Base):
    """A stretch of the file's bytes. They are in the database so that any worker can read them."""

    __tablename__ = "recording_pieces"

    recording_id: Mapped[uuid.UUID] = mapped_column(
        sa.ForeignKey("recordings.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(sa.BigInteger, primary_key=True)
    content: Mapped[bytes]
