"""What a site's reviews say of a model: whether its promise holds there, and a new calibration.

Only clips drawn at random count. Those that a clinician picked would be the doubtful ones.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import Any

from sqlalchemy.orm import Session

from coughsure.cp_service.evaluation.site_coverage import coverage
from coughsure.cp_service.model.calibration.recalibration import recalibrate_parts
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.labels import OTHER
from coughsure.cp_service.model.model import Model
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.cp_service.store.reviews import answered_draws
from coughsure.cp_service.store.tables import Clip, Event, EventFeatures, Review
from coughsure.datasets import clips as labelled
from coughsure.features.packing import unpack_records
from coughsure.features.support.errors import CoughsureError

CANNOT_TELL = "cannot tell"

_Heard = tuple[Clip, str | None, Review | EventFeatures]


def measure_coverage(session: Session, model: Model) -> dict[str, Any]:
    """Only clips that this model scored on arrival count, so none of them calibrated it."""
    heard: dict[tuple[str, str | None], list[Clip | Event]] = defaultdict(list)
    for review, clip in answered_draws(session, model.model_id):
        heard["clips", review.label].append(clip)
        for label, event in _sampled_events(review, clip):
            if model.events and clip.event_model_id == event.model_id == model.events.model_id:
                heard["events", label].append(event)
    rows = []
    for part in ("clips", "events"):
        for label in model.labels:
            p_values = [result.p_values[label] for result in heard[part, label]]
            hits = [p_value > significance(DEFAULT_CONFIDENCE) for p_value in p_values]
            rows.append({"part": part, "label": label, **vars(coverage(hits, DEFAULT_CONFIDENCE))})
    return {
        "model_id": model.model_id,
        "confidence": DEFAULT_CONFIDENCE,
        "cannot_tell": len(heard["clips", CANNOT_TELL]),
        "labels": rows,
    }


def recalibrate_on_reviews(session: Session, model: Model) -> tuple[Model, set[str]]:
    """The recalibrated model, and the labels that its clips had. Needs no audio."""
    clips, events = score_reviews(session, model)
    return recalibrate_parts(model, clips, events), {clip.label for clip in clips.clips}


def score_reviews(session: Session, model: Model) -> tuple[Scored, Scored | None]:
    """The scores of the drawn clips and, if the model has an event part, of their events."""
    draws = answered_draws(session)
    clips = _scored(model, [(clip, review.label, review) for review, clip in draws])
    if not clips.clips:
        raise CoughsureError("no clip drawn at random has been reviewed yet")
    if not model.events:
        return clips, None
    heard = [
        (clip, label, event.features)
        for review, clip in draws
        for label, event in _sampled_events(review, clip, every_other=model.events.answers_clips)
    ]
    return clips, _scored(model.events, heard)


def _sampled_events(
    review: Review, clip: Clip, *, every_other: bool = False
) -> Iterator[tuple[str, Event]]:
    """One event for each label that was heard: a clip's events are too alike to count apart."""
    labels = review.event_labels or {}
    for label in sorted(set(labels.values())):
        alike = [event for event in clip.events if labels.get(str(event.id)) == label]
        chosen = alike if every_other and label == OTHER else [Random(clip.id.int).choice(alike)]
        yield from ((label, event) for event in chosen)


def _scored(model: Model, heard: Sequence[_Heard]) -> Scored:
    clips, packed = [], []
    for clip, label, held in heard:
        if label in model.labels and held.record and held.feature_set == model.features:
            clips.append(labelled.Clip(Path(str(clip.id)), label, clip.wearer_id, "reviews"))
            packed.append(held.record)
    return Scored(clips, model.classifier.class_scores(unpack_records(packed, model.features)))
