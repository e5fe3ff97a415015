"""Tokens, and the wearers that each may reach."""

import hashlib
import secrets
from collections.abc import Sequence

import sqlalchemy as sa
from sqlalchemy.orm import Session, joinedload

from coughsure.cp_service.store.tables import MAX_NAME_LENGTH, Role, Token, Wearer
from coughsure.cp_service.store.tables.base import UtcDateTime, now
from coughsure.features.support.errors import CoughsureError

# Lets a secret scanner spot a token, and keeps one from starting with "-" on a command line.
_TOKEN_PREFIX = "cs_"

_NOW = sa.bindparam("live_at", callable_=now, type_=UtcDateTime)  # read at each execution
IS_LIVE = Token.revoked_at.is_(None) & (Token.expires_at.is_(None) | (Token.expires_at > _NOW))

# Every request runs this, and building a statement takes longer than running it.
_LIVE_TOKENS = sa.select(Token).where(IS_LIVE).options(joinedload(Token.wearers))
_TOKEN = _LIVE_TOKENS.where(Token.secret_sha256 == sa.bindparam("digest"))


def create_token(session: Session, role: Role, name: str, wearer_ids: Sequence[str] = ()) -> str:
    """Store a new token, and any wearer that is new. Return its secret, which is not kept."""
    check_name(name, "a token's name")
    wearer_ids = list(dict.fromkeys(wearer_ids))
    if role is Role.ADMIN and wearer_ids:
        raise CoughsureError("an admin sees every wearer; to limit a token, make it a clinician's")
    if role in {Role.DEVICE, Role.WEARER}:
        if len(wearer_ids) > 1:
            raise CoughsureError(f"a {role} token is for exactly one wearer")
        wearer_ids = wearer_ids or [name]
    wearers = [ensure_wearer(session, wearer_id) for wearer_id in wearer_ids]
    secret = new_secret()
    session.add(Token(secret_sha256=digest(secret), role=role, name=name, wearers=wearers))
    return secret


def new_secret() -> str:
    return _TOKEN_PREFIX + secrets.token_urlsafe(32)


def find_token(session: Session, secret: str) -> Token | None:
    return session.scalars(_TOKEN, {"digest": digest(secret)}).unique().one_or_none()


def is_live_token(session: Session, secret: str) -> bool:
    return find_token(session, secret) is not None


def live_token(session: Session, condition: sa.ColumnElement[bool]) -> Token | None:
    """The token that meets the condition, with its wearers loaded, unless revoked or expired."""
    return session.scalars(_LIVE_TOKENS.where(condition)).unique().one_or_none()


def find_readable(session: Session, token: Token, wearer_id: str) -> Wearer | None:
    """This wearer, if they exist and the token may read their results."""
    if not wearer_id.isprintable():  # Every id is, and some databases refuse a NUL.
        return None
    return session.scalar(sa.select(Wearer).where(readable_by(token), Wearer.id == wearer_id))


def list_wearers(session: Session, token: Token, *, after: str | None, limit: int) -> list[Wearer]:
    """The wearers that the token may read, in order of id."""
    query = sa.select(Wearer).where(readable_by(token))
    if after is not None:
        query = query.where(Wearer.id > after)
    return list(session.scalars(query.order_by(Wearer.id).limit(limit)))


def readable_by(token: Token) -> sa.ColumnElement[bool]:
    if token.role is Role.ADMIN:
        return sa.true()
    if token.role in {Role.CLINICIAN, Role.WEARER}:
        return Wearer.id.in_([wearer.id for wearer in token.wearers])
    return sa.false()


def ensure_wearer(session: Session, wearer_id: str) -> Wearer:
    check_name(wearer_id, "a wearer's id")
    if "/" in wearer_id or wearer_id in {".", ".."}:
        raise CoughsureError(f"a wearer's id must fit in one part of a URL path; got {wearer_id!r}")
    return session.get(Wearer, wearer_id) or Wearer(id=wearer_id)


def check_name(text: str, what: str) -> None:
    if not (text.strip() and text.isprintable() and len(text) <= MAX_NAME_LENGTH):
        raise CoughsureError(f"{what} must be 1 to {MAX_NAME_LENGTH} printable characters")


def digest(secret: str) -> str:
    # A secret is 256 random bits, so it needs neither a salt nor a slow hash.
    # JSON can spell half of a surrogate pair, which is only one more wrong secret.
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()
