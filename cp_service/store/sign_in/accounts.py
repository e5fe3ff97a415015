"""Accounts at an OpenID Connect provider, and the access that an admin has given them.

An account acts as a token whose secret nobody was given. So roles, wearers, expiry, revoking and
the audit log work for it as they do for any token.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from uuid import UUID, uuid4

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import live_token
from coughsure.cp_service.store.sign_in.tokens import issue_token
from coughsure.cp_service.store.tables import MAX_NAME_LENGTH, Account, Role, Token
from coughsure.features.support.errors import CoughsureError

REQUEST_LIFETIME = timedelta(days=14)


class Identity(NamedTuple):
    """Whom a provider vouches for. People can often choose their `name`, so it decides nothing."""

    issuer: str
    subject: str
    name: str


def find_account_token(session: Session, identity: Identity) -> Token | None:
    own = sa.select(Account.token_id).filter_by(issuer=identity.issuer, subject=identity.subject)
    return live_token(session, Token.id.in_(own))


def ask_for_access(session: Session, identity: Identity) -> None:
    """Put the account on the admins' list, which gives it nothing."""
    name = "".join(filter(str.isprintable, identity.name))[:MAX_NAME_LENGTH]
    asked = {"asked_at": datetime.now(UTC), "asked_as": name}
    key = {"issuer": identity.issuer, "subject": identity.subject}
    dialect = sqlite if session.get_bind().dialect.name == "sqlite" else postgresql
    insert = dialect.insert(Account).values(id=uuid4(), **key, **asked)
    session.execute(insert.on_conflict_do_update(index_elements=list(key), set_=asked))
    session.execute(sa.delete(Account).where(Account.token_id.is_(None), ~_is_waiting()))


def list_waiting(session: Session, limit: int) -> list[Account]:
    """The latest to have asked come first."""
    query = sa.select(Account).where(_is_waiting()).order_by(Account.asked_at.desc())
    return list(session.scalars(query.limit(limit)))


def accounts_of(session: Session, tokens: Sequence[Token]) -> dict[int | None, Account]:
    query = sa.select(Account).where(Account.token_id.in_([token.id for token in tokens]))
    return {account.token_id: account for account in session.scalars(query)}


def admit(
    session: Session,
    account_id: UUID,
    role: Role,
    name: str,
    wearer_ids: Sequence[str],
    *,
    by: Token,
    days: int | None = None,
) -> None:
    if role is Role.DEVICE:
        raise CoughsureError("an account is a person's, so it cannot have a device's role")
    account = _take_request(session, account_id)
    token, _ = issue_token(session, role, name, wearer_ids, by=by, days=days)
    account.token_id = token.id
    audit.record(session, by, f"admit {_describe(account)} as token {token.id}", None)


def decline(session: Session, account_id: UUID, *, by: Token) -> None:
    account = _take_request(session, account_id)
    audit.record(session, by, f"decline {_describe(account)}", None)
    if account.token_id is None:
        session.delete(account)


def _take_request(session: Session, account_id: UUID) -> Account:
    # Locked, so that two admins cannot both answer it.
    query = sa.select(Account).where(Account.id == account_id, _is_waiting()).with_for_update()
    if (account := session.scalar(query)) is None:
        raise NotFoundError("this account is no longer waiting for access")
    account.asked_at = account.asked_as = None
    return account


def _is_waiting() -> sa.ColumnElement[bool]:
    return Account.asked_at > datetime.now(UTC) - REQUEST_LIFETIME


def _describe(account: Account) -> str:
    return f"account {account.subject} of {account.issuer}"
