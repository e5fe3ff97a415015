"""What people write down about a wearer. Each `day` is a date on the wearer's own clock."""

from datetime import date, datetime
from enum import StrEnum
from uuid import UUID, uuid4

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from coughsure.cp_service.store.tables.base import Base, UtcDateTime, now


class MarkKind(StrEnum):
    TREATMENT = "treatment"
    NOTE = "note"


class Mark(Base):
    """The day that a treatment began, or a dated note."""

    __tablename__ = "marks"
    __table_args__ = (sa.Index("ix_marks_wearer", "wearer_id", "day"),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    day: Mapped[date]
    kind: Mapped[MarkKind] = mapped_column(sa.Enum(MarkKind, native_enum=False, length=20))
    text: Mapped[str] = mapped_column(sa.Text)
    author: Mapped[str] = mapped_column(sa.Text)  # a token's name, which outlives the token
    created_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    # Only a treatment has these two.
    last_day: Mapped[date | None]
    planned_days: Mapped[int | None]


class Severity(Base):
    """How bad the wearer found a day's cough, from 0 (none) to 100 (the worst)."""

    __tablename__ = "severities"

    wearer_id: Mapped[str] = mapped_column(
        sa.ForeignKey("wearers.id", ondelete="CASCADE"), primary_key=True
    )
    day: Mapped[date] = mapped_column(primary_key=True)
    score: Mapped[int]
    logged_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    entered_by: Mapped[str | None] = mapped_column(sa.Text)  # at a visit; None for the wearer's own
