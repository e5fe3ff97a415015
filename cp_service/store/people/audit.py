"""The log of who read or changed whose data."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session, aliased

from coughsure.cp_service.store.tables import AuditEntry, Token


def record(session: Session, token: Token | None, action: str, wearer_id: str | None) -> None:
    """With no token, the actor is the operator at the command line."""
    actor = f"{token.name} ({token.role})" if token else "operator"
    token_id = token.id if token else None
    session.add(AuditEntry(token_id=token_id, actor=actor, action=action, wearer_id=wearer_id))


def record_hourly(session: Session, token: Token, action: str, wearer_id: str) -> None:
    """For a read that a page repeats all night, and which would drown the log."""
    own = sa.select(AuditEntry.at).filter_by(wearer_id=wearer_id, token_id=token.id, action=action)
    last = session.scalar(own.order_by(AuditEntry.id.desc()).limit(1))
    if last is None or datetime.now(UTC) - last >= timedelta(hours=1):
        record(session, token, action, wearer_id)


def is_latest_of_its_kind(wearer_id: str | None) -> sa.ColumnElement[bool]:
    """For a blinded wearer, since an entry for each sound that was played would count them."""
    entry = aliased(AuditEntry)
    latest = sa.select(sa.func.max(entry.id)).where(entry.wearer_id == wearer_id)
    return AuditEntry.id.in_(latest.group_by(entry.token_id, entry.action))


def list_entries(
    session: Session,
    wearer_id: str | None = None,
    *,
    before: int | None = None,
    limit: int,
    not_by: Token | None = None,
    latest_only: bool = False,
) -> list[AuditEntry]:
    """One wearer's entries, or all of them, newest first."""
    query = sa.select(AuditEntry)
    if wearer_id is not None:
        query = query.filter_by(wearer_id=wearer_id)
    if latest_only:
        query = query.where(is_latest_of_its_kind(wearer_id))
    if not_by is not None:
        query = query.where(AuditEntry.token_id.is_distinct_from(not_by.id))
    if before is not None:
        query = query.where(AuditEntry.id < before)
    return list(session.scalars(query.order_by(AuditEntry.id.desc()).limit(limit)))
