"""Invitations: pairing codes that travel in a link, and are traded only together with consent."""

import secrets
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people import audit, privacy
from coughsure.cp_service.store.people.access import create_token, digest
from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.sign_in.tokens import unused_device_name
from coughsure.cp_service.store.tables import PairingCode, Role, Token

LIFETIME = timedelta(days=3)
KEEP_AUDIO_DAYS = 30


def create_invitation(session: Session, wearer_id: str) -> str:
    """Return the link's secret. It cancels the wearer's unused links and codes."""
    lock_wearer(session, wearer_id)
    session.execute(sa.delete(PairingCode).filter_by(wearer_id=wearer_id))
    secret, expires_at = secrets.token_urlsafe(32), datetime.now(UTC) + LIFETIME
    session.add(PairingCode(code_sha256=_key(secret), wearer_id=wearer_id, expires_at=expires_at))
    return secret


def find_invited(session: Session, secret: str) -> str | None:
    """The id of the wearer whom a live invitation is for."""
    return session.scalar(sa.select(PairingCode.wearer_id).where(_is_live(secret)))


def accept_invitation(
    session: Session, secret: str, *, keep_audio: bool, device: str = "phone"
) -> tuple[str, str] | None:
    """Log the consent, and return a new device token and its wearer's id, or None if not live.

    The choice about audio replaces any earlier one, so follow this with `Database.scrub()`.
    """
    if (wearer_id := find_invited(session, secret)) is None:
        return None
    wearer = lock_wearer(session, wearer_id)
    # Of two phones that race with one link, only one deletes it.
    used = sa.delete(PairingCode).where(_is_live(secret)).returning(PairingCode.wearer_id)
    if session.scalar(used) is None:
        return None
    name = unused_device_name(session, wearer_id, device)
    token = create_token(session, Role.DEVICE, name, [wearer_id])
    phone = session.scalars(sa.select(Token).filter_by(secret_sha256=digest(token))).one()
    audit.record(session, phone, f"agree to be recorded, as device token {phone.id}", wearer_id)
    days = KEEP_AUDIO_DAYS if keep_audio else None
    if days != wearer.keep_audio_days:
        privacy.set_keep_audio_days(session, wearer_id, days)
        action = f"keep audio for {days} days" if days else "stop keeping audio"
        audit.record(session, phone, action, wearer_id)
    return token, wearer_id


def _is_live(secret: str) -> sa.ColumnElement[bool]:
    return (PairingCode.code_sha256 == _key(secret)) & (PairingCode.expires_at > datetime.now(UTC))


def _key(secret: str) -> str:
    # A typed code is put in upper case, so none can spell this and pair without consent.
    return digest(f"invitation:{secret}")
