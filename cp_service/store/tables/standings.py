"""Figures that the wearer list would take too long to work out at each visit."""

import uuid
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from coughsure.cp_service.store.tables.base import Base, UtcDateTime


class Standing(Base):
    """Derived from a wearer's data from before `until`.

    Triggers, made by migrations 0013 and 0018, delete it in the transaction that changes that data,
    so no writer can forget to. A migration that rebuilds one of their tables must make them again.
    """

    __tablename__ = "standings"

    wearer_id: Mapped[str] = mapped_column(
        sa.ForeignKey("wearers.id", ondelete="CASCADE"), primary_key=True
    )
    basis: Mapped[str] = mapped_column(sa.Text)  # what else it depends on, such as the date
    until: Mapped[datetime] = mapped_column(UtcDateTime)
    claim: Mapped[uuid.UUID]  # tells this row from one that has replaced it
    figures: Mapped[dict[str, Any] | None] = mapped_column(sa.JSON(none_as_null=True))
