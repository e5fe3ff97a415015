"""A site's own calibration for a classifier that stays as it is."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from coughsure.cp_service.model.calibration.clip_answers import one_for_each_clip
from coughsure.cp_service.model.calibration.event_calibration import score_events
from coughsure.cp_service.model.calibration.examples import Describer
from coughsure.cp_service.model.calibration.rule_fitting import remeasure
from coughsure.cp_service.model.calibration.scored import Scored, count_by_source
from coughsure.cp_service.model.calibration.strata import MIN_STRATUM, calibrate_in_strata
from coughsure.cp_service.model.event_model import (
    DEFAULT_CALIBRATION,
    ROOM_CALIBRATION,
    EventModel,
    HeldOut,
)
from coughsure.cp_service.model.labels import OTHER, label_of
from coughsure.cp_service.model.sets.conformal import Calibration
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.splitting.copies import distinct_clips
from coughsure.datasets.splitting.splits import assign_folds

_FOLDS = frozenset(range(1, 6))


def distinct_for(model: EventModel, clips: Sequence[Clip]) -> tuple[list[Clip], str | None]:
    """As `distinct_clips`, where `coughs` and `cough` are one label."""
    return distinct_clips(clips, partial(_spelling, labels=model.labels))


def score_parts(model: EventModel, clips: Sequence[Clip]) -> tuple[Scored, Scored | None]:
    """The scores of the whole clips and, if the model has an event part, of their events."""
    whole = Describer(model.features, model.labels).score(model.classifier, clips)
    if not (events := model.events):
        return whole, None
    describer = Describer(events.features, events.labels, of_events=True)
    return whole, score_events(events, describer, clips)


def recalibrate_parts(model: EventModel, clips: Scored, events: Scored | None) -> EventModel:
    if model.events is model:
        return recalibrate(model, events or clips)
    if model.events and events:
        model = model.with_event_part(recalibrate(model.events, events))
    new = recalibrate(model, clips)
    if new is model or not model.answers_by_events:
        return new
    # Its events answer for a clip, so their results are the model's.
    tested = model.event_part().held_out[DEFAULT_CALIBRATION]
    return replace(new, held_out={**new.held_out, DEFAULT_CALIBRATION: tested})


def recalibrate(model: EventModel, scored: Scored, min_clips: int = MIN_STRATUM) -> EventModel:
    """Renew the active calibration of each label that has enough clips among these.

    The other labels keep their strata. If that is all of them, the model itself is returned.
    A counting rule keeps its margins, which a site's few other sounds could only loosen, and has
    its rates measured again.
    """
    old = model.calibration
    renewed = labels_to_renew(old, scored, min_clips)
    if not renewed:
        return model
    every_event, scored = scored, _spelt_alike(calibrating(model, scored), old.labels)
    rules = dict(model.count_rules)
    if rule := model.count_rule:
        rule = remeasure(rule, scored, old.members, only=renewed - {OTHER})
        rules[model.active] = remeasure(rule, every_event, old.members, only=renewed & {OTHER})
    return replace(
        model,
        count_rules=rules,
        calibrations={**model.calibrations, model.active: _replaced(old, scored, renewed)},
        held_out={**model.held_out, model.active: _cross_validated(old, scored, renewed)},
        provenance={**model.provenance, "recalibration": count_by_source(scored.clips)},
    )


def calibrating(model: EventModel, scored: Scored) -> Scored:
    """Those of the scored sounds that make up the model's strata."""
    if model.answers_clips and model.active != ROOM_CALIBRATION:
        return one_for_each_clip(scored, model.calibration.members)
    return scored


def labels_to_renew(old: Calibration, scored: Scored, min_clips: int = MIN_STRATUM) -> set[str]:
    given = count_clips(scored, old.labels)
    return {label for label in old.labels if given[label] >= clips_needed(old, label, min_clips)}


def clips_needed(old: Calibration, label: str, min_clips: int = MIN_STRATUM) -> int:
    """`min_clips`, or for a label that rests on even fewer, as many as it has."""
    sizes = [len(stratum.strangeness) for stratum in old.strata if label in stratum.labels]
    return min(min_clips, min(sizes, default=1))


def count_clips(scored: Scored, labels: Sequence[str]) -> Counter[str]:
    """A clip counts once, however many events it has: they are too alike to count apart."""
    return Counter(label_of(clip.label, labels) for clip in set(scored.clips))


def has_speakers_to_spare(scored: Scored, labels: Sequence[str], renewed: Collection[str]) -> bool:
    """Whether leaving out any fifth of the speakers leaves each renewed label half of its clips."""
    folded = replace(scored, clips=assign_folds(_spelt_alike(scored, labels).clips))
    given = count_clips(folded, labels)
    parts = [count_clips(folded.in_folds({fold}), labels) for fold in _FOLDS]
    return all(2 * part[label] <= given[label] for part in parts for label in renewed)


def _spelt_alike(scored: Scored, labels: Sequence[str]) -> Scored:
    """Strata and folds go by kind, and `coughs` must not be a kind beside `cough`."""
    clips = [replace(clip, label=_spelling(clip.label, labels)) for clip in scored.clips]
    return replace(scored, clips=clips)


def _spelling(kind: str, labels: Sequence[str]) -> str:
    return kind if (label := label_of(kind, labels)) == OTHER else label


def _replaced(old: Calibration, scored: Scored, renewed: Collection[str]) -> Calibration:
    fresh = calibrate_in_strata(scored, old.members).strata
    strata = [stratum for stratum in fresh if all(label in renewed for label in stratum.labels)]
    covered = {label for stratum in strata for label in stratum.labels}
    kept = [
        replace(stratum, labels=labels)
        for stratum in old.strata
        if (labels := tuple(label for label in stratum.labels if label not in covered))
    ]
    return Calibration(old.members, (*strata, *kept))


def _cross_validated(old: Calibration, scored: Scored, renewed: Collection[str]) -> HeldOut:
    """Each fifth of the speakers, or else of the clips, under a calibration on the rest.

    Every fold renews the same labels as the whole does, although it has fewer clips.
    """
    clips = scored.clips
    if not has_speakers_to_spare(scored, old.labels, renewed):
        clips = [replace(clip, group=f"{clip.group} {clip.path}", fold=None) for clip in clips]
    folded = replace(scored, clips=assign_folds(clips))
    parts: Sequence[HeldOut] = [
        folded.in_folds({fold}).under(_replaced(old, folded.in_folds(_FOLDS - {fold}), renewed))
        for fold in sorted(_FOLDS)
    ]
    return HeldOut(
        old.labels,
        np.concatenate([part.p_values for part in parts]),
        truths=[truth for part in parts for truth in part.truths],
        sources=[source for part in parts for source in part.sources],
    )
