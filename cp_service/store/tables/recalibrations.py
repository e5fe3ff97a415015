"""What admins have made of the installed model. No row names a wearer."""

from datetime import datetime
from typing import Any
from uuid import UUID, uuid4

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from coughsure.cp_service.store.tables.base import Base, UtcDateTime, now


class Recalibration(Base):
    """Its `content` never changes. At most one row has `in_use_since`."""

    __tablename__ = "recalibrations"

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    created_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    installed: Mapped[str] = mapped_column(sa.Text)  # the fingerprint of the model it was made of
    model_id: Mapped[str] = mapped_column(sa.Text)
    in_use_since: Mapped[datetime | None] = mapped_column(UtcDateTime)
    comparison: Mapped[list[dict[str, Any]]] = mapped_column(sa.JSON)  # before and after, by part
    # A model file, less the classifiers' arrays.
    content: Mapped[bytes] = mapped_column(sa.LargeBinary, deferred=True)
