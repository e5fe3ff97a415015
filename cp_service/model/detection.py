"""A recording of any length to timed events, each with its own p-values."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from coughsure.cp_service.model.event_model import Detection as Detection
from coughsure.cp_service.model.event_model import EventModel
from coughsure.features.descriptors import describe_recording
from coughsure.features.event_finding.gaps import around_gaps
from coughsure.features.samples import Samples

FILE_BATCH = 64


def detect(model: EventModel, blocks: Iterable[Samples], *, batch: int = 1) -> Iterator[Detection]:
    """Each event as soon as `batch` are found. For a file, `batch=FILE_BATCH` is much faster.

    No event is made or hidden by the silence that `stream_timed` puts in a gap.
    """
    model = model.event_part()
    events = around_gaps(partial(describe_recording, features=model.features), blocks)
    while found := list(islice(events, batch)):
        yield from model.classify(found)


def detect_in_clip(model: EventModel, samples: Samples) -> list[Detection]:
    return list(detect(model, [samples], batch=FILE_BATCH))
