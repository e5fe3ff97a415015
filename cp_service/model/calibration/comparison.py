"""What a recalibration changed, as plain data for a terminal or a page to show."""

from collections.abc import Mapping
from dataclasses import dataclass

from coughsure.cp_service.model.calibration.recalibration import (
    calibrating,
    clips_needed,
    count_clips,
    has_speakers_to_spare,
    labels_to_renew,
    recalibrate_parts,
)
from coughsure.cp_service.model.calibration.repeats import without_repeats
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.event_model import EventModel, HeldOut
from coughsure.cp_service.model.labels import read_as_other
from coughsure.cp_service.model.sets.conformal import Calibration
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance


@dataclass(frozen=True)
class Standing:
    """One label under one calibration. Shares are of its own sounds, and counts of all given."""

    strata: tuple[tuple[str, int], ...]  # name and size
    max_confidence: float  # at which it can be ruled out
    coverage: float | None  # None when no sound has the label
    exactly_right: float | None
    clear: int
    possible: int


@dataclass(frozen=True)
class LabelChange:
    label: str
    clips: int
    clips_needed: int
    sounds: int  # its clips, or the events in them
    renewed: bool
    before: Standing
    after: Standing


@dataclass(frozen=True)
class PartChange:
    """`after` is cross-validated: by speaker if there were enough of them, and else by clip."""

    unit: str
    model_id: str
    confidence: float
    by_speaker: bool
    labels: tuple[LabelChange, ...]


@dataclass(frozen=True)
class Comparison:
    parts: tuple[PartChange, ...]
    read_as_other: Mapping[str, int]
    copies: int = 0  # clips that were left out

    @property
    def changed(self) -> bool:
        return any(label.renewed for part in self.parts for label in part.labels)


def recalibrate_and_compare(
    model: EventModel, clips: Scored, events: Scored | None
) -> tuple[EventModel, Comparison]:
    clips, events, copies = without_repeats(clips, events)
    new = recalibrate_parts(model, clips, events)
    parts = [] if model.answers_by_events and events else [compare_part(model, new, clips, "clips")]
    if model.events and events:
        parts.append(compare_part(model.events, new.event_part(), events, "events"))
    others = read_as_other((clip.label for clip in clips.clips), model.labels)
    return new, Comparison(tuple(parts), others, copies)


def compare_part(old: EventModel, new: EventModel, scored: Scored, unit: str) -> PartChange:
    """`new` is what `recalibrate` made of `old` and `scored`."""
    scored = calibrating(old, scored)
    renewed, given = labels_to_renew(old.calibration, scored), count_clips(scored, old.labels)
    before = scored.under(old.calibration)
    after = new.held_out[new.active] if renewed else before
    labels = tuple(
        LabelChange(
            label,
            clips=given[label],
            clips_needed=clips_needed(old.calibration, label),
            sounds=before.truths.count(label),
            renewed=label in renewed,
            before=_standing(label, old.calibration, before),
            after=_standing(label, new.calibration, after),
        )
        for label in old.labels
    )
    by_speaker = has_speakers_to_spare(scored, old.labels, renewed)
    return PartChange(unit, new.model_id, DEFAULT_CONFIDENCE, by_speaker, labels)


def _standing(label: str, calibration: Calibration, results: HeldOut) -> Standing:
    in_set = results.p_values > significance(DEFAULT_CONFIDENCE)
    possible = in_set[:, results.labels.index(label)]
    clear = possible & (in_set.sum(axis=1) == 1)
    own = [index for index, truth in enumerate(results.truths) if truth == label]
    return Standing(
        strata=tuple((s.name, len(s.strangeness)) for s in calibration.strata if label in s.labels),
        max_confidence=1 - calibration.p_floors[label],
        coverage=float(possible[own].mean()) if own else None,
        exactly_right=float(clear[own].mean()) if own else None,
        clear=int(clear.sum()),
        possible=int(possible.sum()),
    )
