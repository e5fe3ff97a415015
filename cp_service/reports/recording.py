"""What one uploaded recording held, whatever else was listening at the time."""

from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import Estimate, estimate_counts
from coughsure.cp_service.reports.counted import counted_in_one_period, wearers_rates
from coughsure.cp_service.store.recording_queue import events_of
from coughsure.cp_service.store.reviews import heard_sounds
from coughsure.cp_service.store.sources import recording_source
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
    rows = [(model_id, counted_as, n) for model_id, counted_as, n in session.execute(query)]
    model_ids = {model_id for model_id, *_ in rows} or {recording.model_id or ""}
    heard = [
        (sound.model_id, sound.counted_as, sound.label)
        for sound in heard_sounds(session, recording.wearer_id)
        if sound.source == recording_source(recording.id)
    ]
    rates = wearers_rates(session, recording.wearer_id, model_ids)
    counted = counted_in_one_period(rates, rows, heard)
    estimates = {label: own for label, (own,) in estimate_counts(counted, confidence).items()}
    return Result(sum(number for *_, number in rows), estimates)
