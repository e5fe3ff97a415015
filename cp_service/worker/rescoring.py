"""Scoring stored events again from their features. Each event's model id records the progress."""

import time
from collections.abc import Collection, Iterator

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.store.checking import rescoring
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.worker.broker import RESCORE, connect, send
from coughsure.cp_service.worker.scoring import is_worth_a_picture, keep_rates, result_columns
from coughsure.features.packing import unpack_records
from coughsure.features.support.errors import CoughsureError

EVENTS_AT_ONCE = 200
PATIENCE_S = 60


def count_due(database: Database, models: Collection[EventModel]) -> tuple[int, int]:
    """Of the events that other models scored, how many these can score, and how many not."""
    with database.read() as session:
        due = sum(rescoring.count_outdated(session, _scorer(model)) for model in models)
        return due, rescoring.count_scored_by_others(session, [m.model_id for m in models]) - due


def rescore_here(database: Database, event_model: EventModel) -> None:
    for first, last in _spans(database, event_model):
        rescore_span(database, event_model, first, last)


def rescore_by_workers(database: Database, event_model: EventModel, broker_url: str) -> None:
    """Hand out the work, and wait for as long as it advances."""
    with connect(broker_url) as broker:
        spans = list(_spans(database, event_model))
        for span in spans:
            send(broker, RESCORE, event_model.model_id, *span)
    for first, last in spans:
        deadline = time.monotonic() + PATIENCE_S
        while _records(database, event_model, first, last):
            if time.monotonic() > deadline:
                raise CoughsureError(
                    f"the workers have stalled for {PATIENCE_S} s: check that they run "
                    "with this model, then repeat the command to go on"
                )
            time.sleep(0.2)


def rescore_span(database: Database, event_model: EventModel, first: int, last: int) -> None:
    """Re-score the outdated events with ids from `first` to `last`, in one transaction."""
    if not (records := _records(database, event_model, first, last)):
        return
    predictions = event_model.predict_records(
        unpack_records(list(records.values()), event_model.features)
    )
    results = dict(zip(records, map(result_columns, predictions), strict=True))
    keep_rates(database, event_model)
    with database.write() as session:
        for event in rescoring.replace_results(session, records, results):
            if not is_worth_a_picture(event):
                event.features.spectrogram = None


def _scorer(model: EventModel) -> rescoring.Scorer:
    return rescoring.Scorer(model.model_id, model.features, model.active)


def _records(database: Database, model: EventModel, first: int, last: int) -> dict[int, bytes]:
    with database.read() as session:
        return rescoring.outdated_records(session, _scorer(model), first, last)


def _spans(database: Database, model: EventModel) -> Iterator[tuple[int, int]]:
    last = 0
    while True:
        with database.read() as session:
            ids = rescoring.outdated_ids(session, _scorer(model), after=last, limit=EVENTS_AT_ONCE)
        if not ids:
            return
        last = ids[-1]
        yield ids[0], last
