"""Wearers, and who may reach their data."""

from datetime import datetime
from enum import StrEnum
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column, relationship

from coughsure.cp_service.store.tables.base import (
    MAX_NAME_LENGTH,
    Base,
    RowNumber,
    UtcDateTime,
    now,
)

SLEEP_FROM, SLEEP_UNTIL = 22, 6  # until the wearer gives their own


class Role(StrEnum):
    CLINICIAN = "clinician"
    DEVICE = "device"
    ADMIN = "admin"
    WEARER = "wearer"


class Wearer(Base):
    __tablename__ = "wearers"

    id: Mapped[str] = mapped_column(sa.String(MAX_NAME_LENGTH), primary_key=True)
    created_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    time_zone: Mapped[str] = mapped_column(sa.Text, default="UTC", server_default="UTC")
    keep_audio_days: Mapped[int | None]  # None unless the wearer has agreed to keep audio
    simulated: Mapped[bool] = mapped_column(default=False, server_default=sa.false())
    results_hidden: Mapped[bool] = mapped_column(default=False, server_default=sa.false())
    last_sync_at: Mapped[datetime | None] = mapped_column(UtcDateTime)
    sleep_from: Mapped[int] = mapped_column(server_default=str(SLEEP_FROM))
    sleep_until: Mapped[int] = mapped_column(server_default=str(SLEEP_UNTIL))

    @property
    def sleep_hours(self) -> frozenset[int]:
        """The hours of their own clock in which they sleep."""
        if self.sleep_from is None:  # Defaults are filled in only when a wearer is stored.
            return hours_between(SLEEP_FROM, SLEEP_UNTIL)
        return hours_between(self.sleep_from, self.sleep_until)


def hours_between(first: int, end: int) -> frozenset[int]:
    """From `first` to just before `end`, through midnight if need be."""
    return frozenset((first + step) % 24 for step in range((end - first) % 24))


assignments = sa.Table(
    "assignments",
    Base.metadata,
    sa.Column("token_id", sa.ForeignKey("tokens.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("wearer_id", sa.ForeignKey("wearers.id", ondelete="CASCADE"), primary_key=True),
)


class Token(Base):
    """A bearer token. Its `wearers` are those a clinician may read, or else its only one."""

    __tablename__ = "tokens"

    id: Mapped[int] = mapped_column(primary_key=True)
    secret_sha256: Mapped[str] = mapped_column(sa.String(64), unique=True)
    role: Mapped[Role] = mapped_column(sa.Enum(Role, native_enum=False, length=20))
    name: Mapped[str] = mapped_column(sa.String(MAX_NAME_LENGTH))
    created_at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    revoked_at: Mapped[datetime | None] = mapped_column(UtcDateTime)
    expires_at: Mapped[datetime | None] = mapped_column(UtcDateTime)
    last_used_at: Mapped[datetime | None] = mapped_column(UtcDateTime)  # to within an hour
    wearers: Mapped[list[Wearer]] = relationship(secondary=assignments)

    @property
    def state(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= now() else "live"


class Account(Base):
    """Someone at an OpenID Connect provider. They may do what their token may, if they have one."""

    __tablename__ = "accounts"
    __table_args__ = (sa.UniqueConstraint("issuer", "subject"),)

    id: Mapped[UUID] = mapped_column(primary_key=True)
    issuer: Mapped[str] = mapped_column(sa.Text)
    subject: Mapped[str] = mapped_column(sa.Text)
    token_id: Mapped[int | None] = mapped_column(sa.ForeignKey("tokens.id", ondelete="CASCADE"))
    # When they were last turned away, and under what name, until an admin answers.
    asked_at: Mapped[datetime | None] = mapped_column(UtcDateTime)
    asked_as: Mapped[str | None] = mapped_column(sa.String(MAX_NAME_LENGTH))


class PairingCode(Base):
    """A code that one device can trade for a token. Using it deletes it."""

    __tablename__ = "pairing_codes"

    code_sha256: Mapped[str] = mapped_column(sa.String(64), primary_key=True)
    wearer_id: Mapped[str] = mapped_column(sa.ForeignKey("wearers.id", ondelete="CASCADE"))
    expires_at: Mapped[datetime] = mapped_column(UtcDateTime)


class PhoneCode(Base):
    """A code by which a home-screen icon shares a phone's pairing. Using it deletes it."""

    __tablename__ = "phone_codes"

    code_sha256: Mapped[str] = mapped_column(sa.String(64), primary_key=True)
    token_id: Mapped[int] = mapped_column(sa.ForeignKey("tokens.id", ondelete="CASCADE"))
    expires_at: Mapped[datetime] = mapped_column(UtcDateTime)


class BrowserSession(Base):
    """A signed-in browser. It acts as its token, and ends with it."""

    __tablename__ = "browser_sessions"

    secret_sha256: Mapped[str] = mapped_column(sa.String(64), primary_key=True)
    token_id: Mapped[int] = mapped_column(sa.ForeignKey("tokens.id", ondelete="CASCADE"))
    expires_at: Mapped[datetime] = mapped_column(UtcDateTime)


class AuditEntry(Base):
    """Who did what with whose data. It has no foreign keys, so that it outlives them all."""

    __tablename__ = "audit_log"
    __table_args__ = (sa.Index("ix_audit_log_wearer", "wearer_id", "id"),)

    id: Mapped[int] = mapped_column(RowNumber, primary_key=True)
    at: Mapped[datetime] = mapped_column(UtcDateTime, default=now)
    token_id: Mapped[int | None]  # None for the operator, at the command line
    actor: Mapped[str] = mapped_column(sa.Text)
    action: Mapped[str] = mapped_column(sa.Text)
    wearer_id: Mapped[str | None] = mapped_column(sa.String(MAX_NAME_LENGTH))
