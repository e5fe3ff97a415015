"""What a site's reviews say of a model: whether its promise holds there, and a new calibration.

Only clips and sounds drawn whatever the model said of them count. Those that a clinician picked
would be the doubtful ones, and those drawn from among the counted ones would be the easy ones.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from coughsure.cp_service.evaluation.site_coverage import coverage
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import OTHER
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.cp_service.store.checking.reviewed_audio import reviewed_wav
from coughsure.cp_service.store.checking.reviews import (
    CANNOT_TELL,
    answered_clip_ids,
    answered_draws,
    uniform_sounds,
)
from coughsure.cp_service.store.tables import Clip, Event, EventFeatures, Review, SoundReview
from coughsure.datasets.loading import clips as labelled
from coughsure.datasets.splitting.copies import find_originals
from coughsure.features.packing import unpack_records
from coughsure.features.support.errors import CoughsureError


class _Heard(NamedTuple):
    reviewed: Clip | Event
    label: str
    record: bytes

    @property
    def name(self) -> Path:
        return Path(str(self.reviewed.id))


_Answer = tuple[Clip | Event, str | None, Review | EventFeatures]


def measure_coverage(session: Session, model: EventModel) -> dict[str, Any]:
    """Only clips that arrived and sounds drawn under this model count: none calibrated it."""
    heard: dict[tuple[str, str | None], list[Clip | Event]] = defaultdict(list)
    for review, clip in answered_draws(session, model.model_id):
        heard["clips", review.label].append(clip)
        for label, event in _sampled_events(review, clip):
            if model.events and clip.event_model_id == event.model_id == model.events.model_id:
                heard["events", label].append(event)
    for sound, event in _single_sounds(session):
        if model.events and sound.model_id == event.model_id == model.events.model_id:
            heard["sounds" if sound.label == CANNOT_TELL else "events", sound.label].append(event)
    rows = []
    for part in ("clips", "events"):
        for label in model.labels:
            p_values = [result.p_values[label] for result in heard[part, label]]
            hits = [p_value > significance(DEFAULT_CONFIDENCE) for p_value in p_values]
            rows.append({"part": part, "label": label, **vars(coverage(hits, DEFAULT_CONFIDENCE))})
    return {
        "model_id": model.model_id,
        "confidence": DEFAULT_CONFIDENCE,
        "cannot_tell": len(heard["clips", CANNOT_TELL]) + len(heard["sounds", CANNOT_TELL]),
        "labels": rows,
    }


def score_reviews(session: Session, model: EventModel) -> tuple[Scored, Scored | None]:
    """The scores of the drawn clips and, for any event part, of their events and drawn sounds."""
    draws = answered_draws(session)
    whole = _usable(model, [(clip, review.label, review) for review, clip in draws])
    heard: list[_Heard] = []
    if part := model.events:
        answers: list[_Answer] = [
            (clip, label, event.features)
            for review, clip in draws
            for label, event in _sampled_events(review, clip, every_other=part.answers_clips)
        ]
        answers += [(event, own.label, event.features) for own, event in _single_sounds(session)]
        heard = _usable(part, answers)
    copies = _copies(session, [*whole, *heard])
    clips, events = _scored(model, whole, copies), _scored(part, heard, copies) if part else None
    if not (clips.clips or (events and events.clips)):
        raise CoughsureError("no clip drawn at random has been reviewed yet, nor any such sound")
    return clips, events


def _single_sounds(session: Session) -> list[tuple[SoundReview, Event]]:
    """Without those whose clip was drawn whole, which would count twice."""
    whole = answered_clip_ids(session)
    return [(own, event) for own, event in uniform_sounds(session) if event.clip_id not in whole]


def _sampled_events(
    review: Review, clip: Clip, *, every_other: bool = False
) -> Iterator[tuple[str, Event]]:
    """One event for each label that was heard: a clip's events are too alike to count apart."""
    labels = review.event_labels or {}
    for label in sorted(set(labels.values())):
        alike = [event for event in clip.events if labels.get(str(event.id)) == label]
        chosen = alike if every_other and label == OTHER else [Random(clip.id.int).choice(alike)]
        yield from ((label, event) for event in chosen)


def _usable(model: EventModel, answers: Sequence[_Answer]) -> list[_Heard]:
    return [
        _Heard(reviewed, label, held.record)
        for reviewed, label, held in answers
        if label in model.labels and held.record and held.feature_set == model.features
    ]


def _copies(session: Session, heard: Sequence[_Heard]) -> frozenset[Path]:
    """By the rule for files. Reviewers may disagree on a sound, which then counts once as each."""
    by_name: dict[Path, _Heard] = {}
    for each in heard:  # A clip comes again with each of its events.
        by_name.setdefault(each.name, each)

    def read(name: Path) -> bytes:
        if (wav := reviewed_wav(session, by_name[name].reviewed)) is None:
            raise FileNotFoundError(name)
        return wav

    firsts: dict[tuple[int, str], Path] = {}
    for name, original in zip(by_name, find_originals(list(by_name), read), strict=True):
        firsts.setdefault((original, by_name[name].label), name)
    return frozenset(by_name).difference(firsts.values())


def _scored(model: EventModel, heard: Sequence[_Heard], copies: frozenset[Path]) -> Scored:
    clips = [labelled.Clip(h.name, h.label, h.reviewed.wearer_id, "reviews") for h in heard]
    records = unpack_records([each.record for each in heard], model.features)
    return Scored(clips, model.classifier.class_scores(records), copies)
