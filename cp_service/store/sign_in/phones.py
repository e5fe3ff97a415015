"""Phones that an invitation signed in.

Such a phone is one device token with a browser session. The token's secret only sends, and the
session acts as the wearer, so revoking the token ends both. No other device has a session.
"""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import digest, live_token, new_secret
from coughsure.cp_service.store.sign_in.pairing import code_digest, new_code
from coughsure.cp_service.store.tables import BrowserSession, PhoneCode, Role, Token

LIFETIME = timedelta(days=180)
CODE_LIFETIME = timedelta(minutes=10)
_RENEWED_EVERY = timedelta(days=1)


def as_wearer(device: Token) -> Token:
    """What the phone's session acts as. It is never stored."""
    return Token(id=device.id, role=Role.WEARER, name=device.name, wearers=list(device.wearers))


def is_due_renewal(session: Session, cookie: str) -> bool:
    expiry = sa.select(BrowserSession.expires_at).filter_by(secret_sha256=digest(cookie))
    is_old = BrowserSession.expires_at < datetime.now(UTC) + LIFETIME - _RENEWED_EVERY
    return session.scalar(expiry.where(is_old)) is not None


def renew(session: Session, cookie: str) -> None:
    own = sa.update(BrowserSession).filter_by(secret_sha256=digest(cookie))
    session.execute(own.values(expires_at=datetime.now(UTC) + LIFETIME))


def last_used(session: Session, devices: list[Token]) -> dict[int, datetime]:
    """For those of the devices that are signed in, when they last were, to within a day."""
    query = sa.select(BrowserSession.token_id, BrowserSession.expires_at).where(
        BrowserSession.token_id.in_([device.id for device in devices]),
        BrowserSession.expires_at > datetime.now(UTC),
    )
    rows = session.execute(query.order_by(BrowserSession.expires_at))
    return {token_id: expires_at - LIFETIME for token_id, expires_at in rows}


def replace_secret(session: Session, device: Token) -> str:
    """The device keeps its id, and so stays one source of sounds."""
    secret = new_secret()
    session.execute(sa.update(Token).filter_by(id=device.id).values(secret_sha256=digest(secret)))
    audit.record(session, device, f"renew device token {device.id}", device.wearers[0].id)
    return secret


def create_code(session: Session, device: Token) -> str:
    """It cancels the phone's earlier one."""
    now, code = datetime.now(UTC), new_code()
    is_over = (PhoneCode.token_id == device.id) | (PhoneCode.expires_at <= now)
    session.execute(sa.delete(PhoneCode).where(is_over))
    session.add(
        PhoneCode(code_sha256=code_digest(code), token_id=device.id, expires_at=now + CODE_LIFETIME)
    )
    audit.record(session, device, "make a code for the home screen", device.wearers[0].id)
    return code


def redeem_code(session: Session, code: str) -> Token | None:
    """The phone that showed this code, if both are still live."""
    # One statement, so that two browsers racing with one code cannot both win.
    token_id = session.scalar(
        sa.delete(PhoneCode)
        .where(PhoneCode.code_sha256 == code_digest(code), PhoneCode.expires_at > datetime.now(UTC))
        .returning(PhoneCode.token_id)
    )
    return None if token_id is None else live_token(session, Token.id == token_id)
