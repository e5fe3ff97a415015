"""A recording of any length to timed events, each with its own p-values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from coughsure.cp_service.model.model import Model
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.features.descriptors import Records, describe
from coughsure.features.event_finding.events import SoundEvent, find_events, foremost
from coughsure.features.event_finding.gaps import find_events_around_gaps
from coughsure.features.samples import SAMPLE_RATE, Samples, check_clip

FILE_BATCH = 64


@dataclass(frozen=True)
class Detection:
    """`record` holds the event's features, as a batch of one."""

    start_s: float
    end_s: float
    prediction: Prediction
    record: Records
    samples: Samples | None = None


def detect(model: Model, blocks: Iterable[Samples], *, batch: int = 1) -> Iterator[Detection]:
    """Each event as soon as `batch` are found. For a file, `batch=FILE_BATCH` is much faster.

    No event is made or hidden by the silence that `stream_timed` puts in a gap.
    """
    event_model, events = model.event_part(), find_events_around_gaps(blocks)
    while found := list(islice(events, batch)):
        yield from _classify(event_model, found)


def detect_in_clip(model: Model, samples: Samples) -> list[Detection]:
    """The events of `detect`, classified together: a few take little longer than one."""
    return _classify(model.event_part(), list(find_events([samples])))


def answer_clip(model: Model, samples: Samples) -> tuple[Prediction, list[Detection]]:
    """`Model.predict` and `detect_in_clip`, with each event described only once."""
    if model.events is None:
        return model.predict(samples), []
    check_clip(samples)
    events = list(find_events([samples]))
    found = _classify(model.events, events)
    if model.answers_by_events and (chosen := foremost(events, len(samples) / SAMPLE_RATE)):
        return model.join([found[index].prediction for index in chosen]), found
    return model.predict_records(describe(samples, model.features))[0], found


def _classify(event_model: Model, events: Sequence[SoundEvent]) -> list[Detection]:
    if not events:
        return []
    predictions, records = event_model.predict_events(events)
    return [
        Detection(event.start_s, event.end_s, prediction, record, event.samples)
        for event, prediction, record in zip(events, predictions, records[:, None], strict=True)
    ]
