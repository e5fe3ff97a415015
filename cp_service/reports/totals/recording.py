"""What one uploaded recording held, whatever else was listening at the time."""

from collections import Counter
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import Estimate, estimate_counts
from coughsure.cp_service.model.counting.sounds import Sound
from coughsure.cp_service.reports.totals.counted import tables_by_model, wearers_rates
from coughsure.cp_service.store.queues.recording_quality import quality_of
from coughsure.cp_service.store.queues.recording_queue import events_of
from coughsure.cp_service.store.tables import Event, Recording, SoundReview, Stage


class Result(NamedTuple):
    events: int
    estimates: dict[str, Estimate]


def result_of(session: Session, recording: Recording, confidence: float) -> Result | None:
    """None until it is scored, and if nothing was heard: that is unknown, and not zero."""
    quality = quality_of(recording)
    has_count = quality.has_count if quality else recording.monitored_s
    if recording.state is not Stage.DONE or not has_count:
        return None
    is_drawn = sa.func.coalesce(SoundReview.is_chosen | SoundReview.drawn_at.is_not(None), False)
    kind = Event.model_id, Event.band, Event.counted_as, SoundReview.label, is_drawn
    query = sa.select(*kind).outerjoin_from(Event, SoundReview).where(events_of(recording))
    sounds = Counter((row[0], Sound._make(row[1:])) for row in session.execute(query))
    model_ids = {model_id for model_id, _ in sounds} or {recording.model_id or ""}
    counted = tables_by_model(wearers_rates(session, recording.wearer_id, model_ids), sounds)
    estimates = {label: own for label, (own,) in estimate_counts(counted, confidence).items()}
    return Result(sounds.total(), estimates)
