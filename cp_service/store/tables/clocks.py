"""What devices' clocks have read when they uploaded."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from coughsure.cp_service.store.tables.base import Base, RowNumber, UtcDateTime


class ClockSetting(Base):
    """A stretch of the service's time through which one device's clock kept the same error."""

    __tablename__ = "clock_settings"
    __table_args__ = (sa.Index("ix_clock_settings_device", "wearer_id", "source", "id"),)

    id: Mapped[int] = mapped_column(RowNumber, primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    source: Mapped[str] = mapped_column(sa.Text)
    behind_s: Mapped[int] = mapped_column(sa.BigInteger)  # 0 if it is near enough
    first_seen_at: Mapped[datetime] = mapped_column(UtcDateTime)
    last_seen_at: Mapped[datetime] = mapped_column(UtcDateTime)  # to within a minute
