"""Storing each batch of events exactly once, and reading a wearer's events in time order."""

from collections.abc import Mapping
from datetime import UTC, datetime

import sqlalchemy as sa
from sqlalchemy.orm import Session, selectinload

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.sounds.clocks import mark_postdated
from coughsure.cp_service.store.tables import Enrolment, Event, EventBatch

P_COLUMNS = {"cough": Event.p_cough, "sneeze": Event.p_sneeze, "other": Event.p_other}
_ENROLMENT = sa.select(Enrolment.content).filter_by(wearer_id=sa.bindparam("wearer_id"))


def p_columns(p_values: Mapping[str, float]) -> dict[str, float]:
    """`p_other` is the largest of the rest, so SQL can tell a lone cough under any labels."""
    rest = dict(p_values)
    return {
        "p_cough": rest.pop("cough", 0.0),
        "p_sneeze": rest.pop("sneeze", 0.0),
        "p_other": max(rest.values(), default=0.0),
    }


def is_batch_stored(session: Session, batch: EventBatch) -> bool:
    """Whether this very batch is stored. Raises `ConflictError` if another has its id."""
    stored = session.get(EventBatch, batch.id)
    if stored is None:
        return False
    if (stored.wearer_id, stored.body_sha256) != (batch.wearer_id, batch.body_sha256):
        raise ConflictError(f"the id {batch.id} already belongs to another batch")
    return True


def add_batch(session: Session, batch: EventBatch) -> bool:
    """Add the batch with its events and return True, or return False if it was there already."""
    batch.received_at = batch.received_at or datetime.now(UTC)
    mark_postdated(batch.events, batch.received_at)
    try:
        with session.begin_nested():
            session.add(batch)
    except sa.exc.IntegrityError:
        if is_batch_stored(session, batch):
            return False
        raise
    return True


def list_events(
    session: Session,
    wearer_id: str,
    *,
    limit: int,
    since: datetime | None = None,
    until: datetime | None = None,
    after: tuple[datetime, int] | None = None,
    label: str | None = None,
    significance: float = 0.0,
) -> list[Event]:
    """Events with `since <= starts_at < until` whose (starts_at, id) follows `after`.

    With `label`, only those whose p-value for it exceeds `significance`.
    """
    query = sa.select(Event).filter_by(wearer_id=wearer_id).options(selectinload(Event.heard))
    if since is not None:
        query = query.where(Event.starts_at >= since)
    if until is not None:
        query = query.where(Event.starts_at < until)
    if after is not None:
        query = query.where(sa.tuple_(Event.starts_at, Event.id) > after)
    if label is not None:
        query = query.where(P_COLUMNS[label] > significance)
    return list(session.scalars(query.order_by(Event.starts_at, Event.id).limit(limit)))


def find_enrolment(session: Session, wearer_id: str) -> str | None:
    return session.connection().scalar(_ENROLMENT, {"wearer_id": wearer_id})


def put_enrolment(session: Session, wearer_id: str, content: str) -> bool:
    """Store or replace a wearer's enrolment, and say whether it is their first."""
    is_first = not delete_enrolment(session, wearer_id)
    session.add(Enrolment(wearer_id=wearer_id, content=content))
    return is_first


def delete_enrolment(session: Session, wearer_id: str) -> bool:
    """Say whether there was one. Stored events keep the `wearer_p` that it gave them."""
    query = sa.delete(Enrolment).filter_by(wearer_id=wearer_id).returning(Enrolment.wearer_id)
    return session.scalar(query) is not None
