"""What one uploaded recording held, whatever else was listening at the time."""

from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import (
    COUNTED_AS,
    CountRates,
    Estimate,
    estimate_counts,
)
from coughsure.cp_service.reports.counted import rates_by_model
from coughsure.cp_service.store.recording_queue import events_of
from coughsure.cp_service.store.tables import Event, Recording, Stage


class Result(NamedTuple):
    events: int
    estimates: dict[str, Estimate]


def result_of(session: Session, recording: Recording, confidence: float) -> Result | None:
    """None until it is scored, and if nothing was heard: that is unknown, and not zero."""
    if recording.state is not Stage.DONE or not recording.monitored_s:
        return None
    kind = Event.model_id, Event.counted_as
    query = sa.select(*kind, sa.func.count()).where(events_of(recording)).group_by(*kind)
    rows = session.execute(query).all()
    rates = rates_by_model(session, {row.model_id for row in rows} or {recording.model_id})
    counted: dict[CountRates, list[list[int]]] = {own: [[0, 0, 0]] for own in rates.values()}
    for model_id, counted_as, number in rows:
        counted[rates[model_id]][0][COUNTED_AS.index(counted_as)] += number
    estimates = {label: own for label, (own,) in estimate_counts(counted, confidence).items()}
    return Result(sum(number for *_, number in rows), estimates)
