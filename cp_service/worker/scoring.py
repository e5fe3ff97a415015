"""From a device's audio or features to event rows. No transaction waits for the model."""

import threading
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from coughsure.cp_service.model.enrolment import Enrolment
from coughsure.cp_service.model.event_model import ROOM_CALIBRATION, Detection, EventModel
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.sounds.events import find_enrolment, p_columns
from coughsure.cp_service.store.sounds.model_rates import add_rates, find_rates
from coughsure.cp_service.store.tables import Clip, Event, EventFeatures
from coughsure.features.describing.spectrogram import thumbnail
from coughsure.features.descriptors import Records
from coughsure.features.packing import pack_records, unpack_records
from coughsure.features.samples import Samples

Span = tuple[datetime, datetime]

# A sound that is no cough or sneeze even at 95% may be speech, and gets no spectrogram.
_WORTH_A_PICTURE = 0.05
# Threads that score at once only fight over the GIL, and keep it from one that holds the database.
_ONE_AT_A_TIME = threading.Lock()


def score_clip(database: Database, model: EventModel, clip: Clip, samples: Samples) -> None:
    """Fill in the clip's own p-values, and its events if the model has an event part."""
    with _ONE_AT_A_TIME:
        prediction, found = model.answer(samples)
    clip.model_id = prediction.model_id
    clip.p_values = dict(prediction.p_values)
    clip.p_floors = dict(prediction.p_floors)
    if (event_model := model.events) is None:
        return
    clip.event_model_id = event_model.model_id
    clip.events = score_detections(database, event_model, clip.wearer_id, clip.recorded_at, found)


def score_detections(
    database: Database,
    event_model: EventModel,
    wearer_id: str,
    start: datetime,
    found: Sequence[Detection],
) -> list[Event]:
    """Rows for the events of a recording that began at `start`."""
    if not found:
        return []
    spans = [
        (start + timedelta(seconds=event.start_s), start + timedelta(seconds=event.end_s))
        for event in found
    ]
    records = np.concatenate([event.record for event in found])
    predictions = [event.prediction for event in found]
    rows = _rows(database, wearer_id, event_model, spans, records, predictions)
    enrolment = _enrolment(database, wearer_id, event_model)
    for row, event in zip(rows, found, strict=True):
        if enrolment and enrolment.serves(event_model.features):
            row.wearer_p = enrolment.p_value_of(event, event_model.features)
        if is_worth_a_picture(row) and event.samples is not None:
            row.features.spectrogram = thumbnail(event.samples)
    return rows


def score_features(
    database: Database,
    event_model: EventModel,
    wearer_id: str,
    spans: Sequence[Span],
    packed: Sequence[bytes],
) -> list[Event]:
    records = unpack_records(packed, event_model.features)
    predictions = event_model.predict_records(records)
    rows = _rows(database, wearer_id, event_model, spans, records, predictions)
    enrolment = _enrolment(database, wearer_id, event_model)
    if enrolment and enrolment.features == event_model.features:
        for row, wearer_p in zip(rows, enrolment.p_values(records).tolist(), strict=True):
            row.wearer_p = wearer_p
    return rows


def result_columns(prediction: Prediction) -> dict[str, Any]:
    """All that an event holds of a model's answer."""
    return {
        "model_id": prediction.model_id,
        "p_values": dict(prediction.p_values),
        "p_floors": dict(prediction.p_floors),
        "counted_as": prediction.counted_as,
        "band": prediction.band,
        **p_columns(prediction.p_values),
    }


def keep_rates(database: Database, event_model: EventModel) -> None:
    """Call this before storing the model's events, so that none is ever without its rates."""
    if (rule := event_model.count_rule) is None:
        return
    with database.read() as session:
        if find_rates(session, [event_model.model_id]):
            return
    with database.write() as session:
        add_rates(session, event_model.model_id, rule.rates.to_json())


def is_worth_a_picture(event: Event) -> bool:
    return bool(event.counted_as) or max(event.p_cough, event.p_sneeze) > _WORTH_A_PICTURE


def _rows(
    database: Database,
    wearer_id: str,
    event_model: EventModel,
    spans: Sequence[Span],
    records: Records,
    predictions: Sequence[Prediction],
) -> list[Event]:
    keep_rates(database, event_model)
    return [
        Event(
            wearer_id=wearer_id,
            starts_at=starts_at,
            ends_at=ends_at,
            features=EventFeatures(
                feature_set=event_model.features, calibration=event_model.active, record=packed
            ),
            **result_columns(prediction),
        )
        for (starts_at, ends_at), prediction, packed in zip(
            spans, predictions, pack_records(records), strict=True
        )
    ]


def _enrolment(database: Database, wearer_id: str, event_model: EventModel) -> Enrolment | None:
    # Enrolled coughs were heard close by, and say nothing of coughs heard across a room.
    if event_model.active == ROOM_CALIBRATION:
        return None
    with database.read() as session:
        content = find_enrolment(session, wearer_id)
    return None if content is None else Enrolment.from_json(content)
