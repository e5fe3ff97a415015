"""The log of who read or changed whose data."""

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.tables import AuditEntry, Token


def record(session: Session, token: Token | None, action: str, wearer_id: str | None) -> None:
    """With no token, the actor is the operator at the command line."""
    actor = f"{token.name} ({token.role})" if token else "operator"
    token_id = token.id if token else None
    session.add(AuditEntry(token_id=token_id, actor=actor, action=action, wearer_id=wearer_id))


def list_entries(
    session: Session,
    wearer_id: str | None = None,
    *,
    before: int | None = None,
    limit: int,
    not_by: Token | None = None,
) -> list[AuditEntry]:
    """One wearer's entries, or all of them, newest first."""
    query = sa.select(AuditEntry)
    if wearer_id is not None:
        query = query.filter_by(wearer_id=wearer_id)
    if not_by is not None:
        query = query.where(AuditEntry.token_id.is_distinct_from(not_by.id))
    if before is not None:
        query = query.where(AuditEntry.id < before)
    return list(session.scalars(query.order_by(AuditEntry.id.desc()).limit(limit)))
