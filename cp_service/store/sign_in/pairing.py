"""Short-lived codes that a device trades, once, for its token."""

import secrets
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people.access import create_token, digest, ensure_wearer
from coughsure.cp_service.store.tables import PairingCode, Role

LIFETIME = timedelta(minutes=15)
# Crockford's base 32: ten characters hold 50 bits, and survive being read aloud and typed.
_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_AS_MEANT = str.maketrans("OIL", "011", "- \n")


def create_pairing_code(session: Session, wearer_id: str) -> str:
    now = datetime.now(UTC)
    session.execute(sa.delete(PairingCode).where(PairingCode.expires_at <= now))
    session.add(ensure_wearer(session, wearer_id))
    session.flush()
    code = new_code()
    session.add(
        PairingCode(code_sha256=code_digest(code), wearer_id=wearer_id, expires_at=now + LIFETIME)
    )
    return code


def new_code() -> str:
    code = "".join(secrets.choice(_ALPHABET) for _ in range(10))
    return f"{code[:5]}-{code[5:]}"


def code_digest(code: str) -> str:
    """The same however the code was typed."""
    return digest(code.upper().translate(_AS_MEANT))


def redeem_pairing_code(session: Session, code: str, name: str) -> tuple[str, str] | None:
    """Return a new device token and its wearer's id, or None if the code is not a live one."""
    # One statement, so that two devices racing with one code cannot both win.
    wearer_id = session.scalar(
        sa.delete(PairingCode)
        .where(PairingCode.code_sha256 == code_digest(code))
        .where(PairingCode.expires_at > datetime.now(UTC))
        .returning(PairingCode.wearer_id)
    )
    if wearer_id is None:
        return None
    return create_token(session, Role.DEVICE, name, [wearer_id]), wearer_id
