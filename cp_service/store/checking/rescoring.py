"""Finding the events that another model scored, and replacing their results."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session, joinedload

from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.tables import Event, EventFeatures


class Scorer(NamedTuple):
    """A model under one calibration, which scores the events stored for that one."""

    model_id: str
    features: str
    calibration: str


def count_outdated(session: Session, scorer: Scorer) -> int:
    events = _outdated(scorer).subquery()
    return session.scalars(sa.select(sa.func.count()).select_from(events)).one()


def count_scored_by_others(session: Session, model_ids: Collection[str]) -> int:
    return session.scalars(sa.select(sa.func.count()).where(Event.model_id.not_in(model_ids))).one()


def outdated_ids(session: Session, scorer: Scorer, *, after: int, limit: int) -> list[int]:
    query = _outdated(scorer).where(Event.id > after)
    return list(session.scalars(query.order_by(Event.id).limit(limit)))


def outdated_records(session: Session, scorer: Scorer, first: int, last: int) -> dict[int, bytes]:
    query = _outdated(scorer).where(Event.id.between(first, last))
    return {row.id: row.record for row in session.execute(query.add_columns(EventFeatures.record))}


def replace_results(
    session: Session, records: Mapping[int, bytes], results: Mapping[int, Mapping[str, Any]]
) -> list[Event]:
    """Set columns by event id, on the events that still have the records that were scored."""
    chosen = Event.id.in_(results)
    for wearer_id in sorted(session.scalars(sa.select(Event.wearer_id).where(chosen).distinct())):
        lock_wearer(session, wearer_id)
    held = session.scalars(sa.select(Event).where(chosen).options(joinedload(Event.features)))
    # SQLite gives a deleted event's id to the next one.
    events = [event for event in held if event.features.record == records[event.id]]
    for event in events:
        for column, value in results[event.id].items():
            setattr(event, column, value)
    return events


def _outdated(scorer: Scorer) -> sa.Select[Any]:
    query = sa.select(Event.id).where(Event.model_id != scorer.model_id).join(EventFeatures)
    return query.filter_by(feature_set=scorer.features, calibration=scorer.calibration)
