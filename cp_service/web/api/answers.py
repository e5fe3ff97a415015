"""Stored p-values as replies, with sets, counts and bouts formed at the query's confidence."""

from collections import Counter
from typing import Any

from coughsure.cp_service.model.counting.bouts import Tally
from coughsure.cp_service.model.counting.estimates import (
    CountRates,
    Estimate,
    estimate_counts,
)
from coughsure.cp_service.model.counting.sounds import Sound
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.cp_service.reports.totals.counted import rates_by_model, tables_by_model
from coughsure.cp_service.store.checking.reviews import counts_as, heard_as
from coughsure.cp_service.store.tables import Clip, Event
from coughsure.cp_service.web.context import database, model


def event_answer(event: Event, confidence: float) -> dict[str, Any]:
    return {
        "event_id": event.id,
        "clip_id": event.clip_id,
        "start": event.starts_at,
        "end": event.ends_at,
        "wearer_p": event.wearer_p,
        "counted_as": counts_as(event),
        "source": event.source,
        "postdated": event.postdated,
        "reviewed_label": event.heard and event.heard.label,
        **_answer(event, confidence),
    }


def clip_answer(clip: Clip, confidence: float, bout_gap_s: float) -> dict[str, Any]:
    answer = {"clip_id": clip.id, "recorded_at": clip.recorded_at, **_answer(clip, confidence)}
    answer["reviewed_label"] = clip.review and clip.review.label
    if clip.event_model_id is None:  # Nothing looked for its events: unknown, and not zero.
        return answer | dict.fromkeys(("events", "counts", "estimates", "bouts"))
    tally = Tally(bout_gap_s)
    events = [event_answer(event, confidence) for event in clip.events]
    for event in events:
        event["start_s"] = (event["start"] - clip.recorded_at).total_seconds()
        event["end_s"] = (event["end"] - clip.recorded_at).total_seconds()
        tally.add(event["start_s"], event["end_s"], event["prediction_set"], event["counted_as"])
    return answer | {
        "events": events,
        "counts": {label: tally.count(label)._asdict() for label in (COUGH, SNEEZE)},
        "estimates": _estimates(clip.events, clip.event_model_id, confidence),
        "bouts": {
            "clear": tally.clear_bouts,
            "possible": tally.possible_bouts,
            "counted": tally.counted_bouts,
        },
    }


def _estimates(events: list[Event], model_id: str, confidence: float) -> dict[str, Estimate]:
    """`model_id` sought the events, though others may have scored them since."""
    rates = {own: _rates(own) for own in {event.model_id for event in events} or {model_id}}
    counted = tables_by_model(rates, Counter((event.model_id, _sound(event)) for event in events))
    return {label: own for label, (own,) in estimate_counts(counted, confidence).items()}


def _sound(event: Event) -> Sound:
    is_drawn = bool(event.heard and (event.heard.is_chosen or event.heard.drawn_at))
    return Sound(event.band, event.counted_as, heard_as(event), is_drawn)


def _rates(model_id: str) -> CountRates:
    if (serving := model().events) and serving.model_id == model_id:
        return serving.count_rates
    with database().read() as session:
        return rates_by_model(session, [model_id])[model_id]


def _answer(row: Clip | Event, confidence: float) -> dict[str, Any]:
    return Prediction(row.p_values, row.model_id, row.p_floors).answer(confidence)
