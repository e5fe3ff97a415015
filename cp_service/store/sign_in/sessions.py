"""Signed-in browsers."""

import secrets
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people.access import digest, live_token
from coughsure.cp_service.store.tables import BrowserSession, Token

LIFETIME = timedelta(hours=12)


def start_session(session: Session, token: Token, lifetime: timedelta = LIFETIME) -> str:
    """Return the new session's secret, which is not kept."""
    now, secret = datetime.now(UTC), secrets.token_urlsafe(32)
    session.execute(sa.delete(BrowserSession).where(BrowserSession.expires_at <= now))
    session.add(
        BrowserSession(secret_sha256=digest(secret), token_id=token.id, expires_at=now + lifetime)
    )
    return secret


def find_session_token(session: Session, secret: str) -> Token | None:
    token_id = sa.select(BrowserSession.token_id).where(
        BrowserSession.secret_sha256 == digest(secret),
        BrowserSession.expires_at > datetime.now(UTC),
    )
    return live_token(session, Token.id.in_(token_id))


def end_session(session: Session, secret: str) -> None:
    session.execute(sa.delete(BrowserSession).filter_by(secret_sha256=digest(secret)))
