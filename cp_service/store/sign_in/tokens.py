"""Managing tokens. Each change is logged as made `by` an admin's token, or else the operator."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import chain, count

import sqlalchemy as sa
from sqlalchemy.orm import Session, selectinload

from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import IS_LIVE, create_token, digest, ensure_wearer
from coughsure.cp_service.store.tables import Role, Token
from coughsure.features.support.errors import CoughsureError

MAX_TOKEN_ID = 2**31 - 1
MAX_DAYS = 3650


def issue_token(
    session: Session,
    role: Role,
    name: str,
    wearer_ids: Sequence[str],
    *,
    by: Token | None,
    days: int | None = None,
) -> tuple[Token, str]:
    """Return the new token and its secret. With no `days`, it never expires."""
    if days is not None and not 1 <= days <= MAX_DAYS:
        raise CoughsureError(f"a token can expire after 1 to {MAX_DAYS} days; got {days}")
    secret = create_token(session, role, name, wearer_ids)
    token = session.scalars(sa.select(Token).filter_by(secret_sha256=digest(secret))).one()
    if days is not None:
        token.expires_at = token.created_at + timedelta(days=days)
    _record(session, by, "create", token)
    return token, secret


def get_token(session: Session, token_id: int) -> Token:
    options = [selectinload(Token.wearers)]
    token = session.get(Token, token_id, options=options) if 0 < token_id <= MAX_TOKEN_ID else None
    if token is None:
        raise NotFoundError(f"no token has the id {token_id}")
    return token


def list_tokens(session: Session, *, after: int = 0, limit: int | None = None) -> list[Token]:
    query = sa.select(Token).where(Token.id > after).options(selectinload(Token.wearers))
    return list(session.scalars(query.order_by(Token.id).limit(limit)))


def devices(session: Session, wearer_id: str) -> list[Token]:
    """Those that can send for a wearer, as they were paired."""
    query = _devices_of(wearer_id).where(IS_LIVE)
    return list(session.scalars(query.order_by(Token.id)))


def unused_device_name(session: Session, wearer_id: str, name: str) -> str:
    """The name, with a number if one of the wearer's devices has it or had it."""
    taken = {device.name for device in session.scalars(_devices_of(wearer_id))}
    names = chain([name], (f"{name} ({number})" for number in count(2)))
    return next(each for each in names if each not in taken)


def anyone_can_sign_in(session: Session) -> bool:
    query = sa.select(Token.id).where(Token.role != Role.DEVICE, IS_LIVE)
    return session.scalar(query.limit(1)) is not None


def revoke_token(session: Session, token_id: int, *, by: Token | None) -> Token:
    token = get_token(session, token_id)
    if token.revoked_at is None:
        token.revoked_at = datetime.now(UTC)
        _record(session, by, "revoke", token)
    return token


def assign(session: Session, token_id: int, wearer_id: str, *, by: Token | None) -> Token:
    """Let a clinician read a wearer, who is created if new."""
    token, wearer = _clinician(session, token_id), ensure_wearer(session, wearer_id)
    if wearer not in token.wearers:
        token.wearers.append(wearer)
        audit.record(session, by, f"assign to {_describe(token)}", wearer_id)
    return token


def unassign(session: Session, token_id: int, wearer_id: str, *, by: Token | None) -> Token:
    token = _clinician(session, token_id)
    if (wearer := ensure_wearer(session, wearer_id)) not in token.wearers:
        raise NotFoundError(f"{wearer_id} is not assigned to token {token_id}")
    token.wearers.remove(wearer)
    audit.record(session, by, f"unassign from {_describe(token)}", wearer_id)
    return token


def _devices_of(wearer_id: str) -> sa.Select[Token]:
    return sa.select(Token).where(Token.role == Role.DEVICE, Token.wearers.any(id=wearer_id))


def _clinician(session: Session, token_id: int) -> Token:
    token = get_token(session, token_id)
    if token.role is not Role.CLINICIAN:
        raise CoughsureError(f"only a clinician's wearers can change, not {_describe(token)}'s")
    return token


def _record(session: Session, by: Token | None, verb: str, token: Token) -> None:
    wearer_ids: list[str | None] = [wearer.id for wearer in token.wearers]
    for wearer_id in wearer_ids or [None]:
        audit.record(session, by, f"{verb} {_describe(token)}", wearer_id)


def _describe(token: Token) -> str:
    return f"{token.role} token {token.id} ({token.name})"
