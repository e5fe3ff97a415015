"""Calibrates the event model's score of fused records, from labelled or simulated rooms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coughsure.cp_service.model.calibration.comparison import PartChange, compare_part
from coughsure.cp_service.model.calibration.examples import Example
from coughsure.cp_service.model.calibration.recalibration import recalibrate
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.calibration.strata import MIN_STRATUM
from coughsure.cp_service.model.event_model import ROOM_CALIBRATION as ROOM_CALIBRATION
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import OTHER, label_of
from coughsure.cp_service.room.events import RoomEvent
from coughsure.datasets.examples.cuts import MAIN_EVENT_SHARE
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.label_tracks import numbered_labels
from coughsure.features.support.errors import CoughsureError


class Span(NamedTuple):
    start_s: float
    end_s: float
    clip: Clip


def room_model(model: EventModel) -> EventModel:
    """The event model under its calibration for rooms."""
    if ROOM_CALIBRATION not in model.event_part().calibrations:
        raise CoughsureError(
            "this model is not calibrated for rooms: use `room --calibrate` or `train --rooms`"
        )
    return model.event_part().using(ROOM_CALIBRATION)


def calibrate_for_rooms(model: EventModel, examples: Sequence[Example]) -> EventModel:
    """A model's first calibration for rooms takes whatever examples training could simulate."""
    old, scored = _score(model, examples)
    is_first = ROOM_CALIBRATION not in model.event_part().calibrations
    return _with_rooms(model, recalibrate(old, scored, 1 if is_first else MIN_STRATUM), scored)


def recalibrate_for_room(
    model: EventModel, examples: Sequence[Example]
) -> tuple[EventModel, PartChange]:
    """A label with too few examples keeps its strata: for rooms, or else for one microphone."""
    old, scored = _score(model, examples)
    new = recalibrate(old, scored)
    return _with_rooms(model, new, scored), compare_part(old, new, scored, "events")


def _score(model: EventModel, examples: Sequence[Example]) -> tuple[EventModel, Scored]:
    """The event model under the calibration to start from, and its scores."""
    if not examples:
        raise CoughsureError("the recordings hold no sound events to calibrate on")
    events = model.event_part()
    clips, records = zip(*examples, strict=True)
    scored = Scored(clips, events.classifier.class_scores(np.concatenate(records)))
    calibrations = {ROOM_CALIBRATION: events.calibration, **events.calibrations}
    return replace(events, calibrations=calibrations).using(ROOM_CALIBRATION), scored


def _with_rooms(model: EventModel, rooms: EventModel, scored: Scored) -> EventModel:
    events = model.event_part()
    provenance = dict(events.provenance)
    if rooms.calibration is not events.calibrations.get(ROOM_CALIBRATION, events.calibration):
        provenance["rooms"] = rooms.provenance["recalibration"]
    if ROOM_CALIBRATION not in rooms.held_out:
        held_out = {**rooms.held_out, ROOM_CALIBRATION: scored.under(rooms.calibration)}
        rooms = replace(rooms, held_out=held_out)
    return model.with_event_part(replace(rooms, active=events.active, provenance=provenance))


def label_events(
    events: Iterable[RoomEvent], spans: Sequence[Span], labels: Sequence[str], background: Clip
) -> Iterator[Example]:
    """An event takes the label of the span that it overlaps most, and outside all is `background`.

    In a cough's span a faint event may be a breath or an echo. As in training, it is left out.
    """
    inside: dict[Span, list[RoomEvent]] = defaultdict(list)
    for event in events:
        overlaps = [min(s.end_s, event.end_s) - max(s.start_s, event.start_s) for s in spans]
        if max(overlaps, default=-1) >= 0:
            inside[spans[int(np.argmax(overlaps))]].append(event)
        else:
            yield replace(background, group=f"{background.group} {event.start_s}"), event.record
    for span, own in inside.items():
        is_other = label_of(span.clip.label, labels) == OTHER
        least = 0 if is_other else MAIN_EVENT_SHARE * max(event.energy for event in own)
        yield from ((span.clip, event.record) for event in own if event.energy >= least)


def read_label_track(path: Path) -> list[Span]:
    """Start, end and label on each line, as Audacity exports them. Titles are allowed."""
    spans = []
    for line, (start_s, end_s, text) in numbered_labels(path):
        if not text:
            raise CoughsureError(
                f"{path}: line {line}: expected a start and an end in seconds, then a label"
            )
        spans.append(Span(start_s, end_s, Clip(path, text.lower(), f"line {line}", "site")))
    if not spans:
        raise CoughsureError(f"{path}: it holds no labels")
    return spans
