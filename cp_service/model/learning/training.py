"""From labelled clips to a model: three folds train, one calibrates, and one is held out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coughsure.cp_service.model.calibration.event_calibration import calibrate_events
from coughsure.cp_service.model.calibration.examples import Describer, Example
from coughsure.cp_service.model.calibration.scored import Scored, count_by_source
from coughsure.cp_service.model.calibration.strata import calibrate_in_strata, pool_rare_labels
from coughsure.cp_service.model.classification.estimator import Classifier
from coughsure.cp_service.model.classification.knn import DtwKnn
from coughsure.cp_service.model.classification.svm import DtwSvm
from coughsure.cp_service.model.event_model import (
    CLASSES_CALIBRATION,
    DEFAULT_CALIBRATION,
    ESC50_CALIBRATION,
    EventModel,
)
from coughsure.cp_service.model.labels import MONITOR_LABELS, class_of, label_of, members_of
from coughsure.cp_service.model.sets.conformal import Calibration, calibrate_together
from coughsure.cp_service.released.two_part_model import TwoPartModel
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.splitting.splits import assign_folds
from coughsure.datasets.splitting.twins import without_twins
from coughsure.features.descriptors import DEFAULT_FEATURES, Records
from coughsure.features.support.errors import CoughsureError

# With their kernel, so many events take under 6 GB.
MAX_TRAINING_RECORDS = 250_000
_MOST_PAIRWISE = 25_000  # `dtw-knn` holds a distance for each pair: 5 GB
_RARE_LABEL_BOOST = 5


@dataclass(frozen=True)
class Split:
    training: list[Clip]
    calibration: list[Clip]
    held_out: list[Clip]


def split_clips(
    clips: Sequence[Clip],
    calibration_only: Sequence[Clip] = (),
    *,
    timed: Sequence[Clip] = (),
    training_only: Sequence[Clip] = (),
) -> Split:
    """Of `calibration_only`, four folds calibrate. Of `timed`, two are held out to score counts.

    `training_only` names no people, so any of it that is also among the other folds is dropped.
    """
    clips, extra, timed = map(assign_folds, (clips, calibration_only, timed))
    calibration = [c for c in clips if c.fold == 4] + [c for c in extra if c.fold != 5]
    held_out = [c for c in (*clips, *extra) if c.fold == 5] + [c for c in timed if c.fold in (4, 5)]
    training = [clip for clip in (*clips, *timed) if clip.fold in (1, 2, 3)]
    training += without_twins(training_only, calibration + held_out)
    return Split(training, calibration, held_out)


def train_model(
    split: Split,
    classifier: Classifier,
    *,
    labels: Sequence[str] = MONITOR_LABELS,
    features: str = DEFAULT_FEATURES,
    copies: int = 0,
    of_events: bool = False,
    also: Sequence[Example] = (),
    cache: Path | None = None,
    false_rates: Mapping[str, float] | None = None,
    answers_clips: bool = False,
) -> EventModel:
    """Train on whole clips, or on the events in them. Kinds outside `labels` are `other`.

    Each training clip is joined by `copies` augmented copies of itself. `also` holds more to
    train on, which must come from the training clips too. For events, `false_rates` sets the
    counting rule by source, and `answers_clips` makes the calibration hold for whole clips too.
    """
    check_split(split, labels)
    describer = Describer(features, labels, of_events, cache)
    records, clips = _training_set(split.training, describer, copies)
    if also:
        records = np.concatenate([records, np.concatenate([record for _, record in also])])
        clips += [clip for clip, _ in also]
    fit_classifier(classifier, records, clips, describer)

    classes = classifier.classes_.tolist()
    members = members_of(labels, classes)
    sizes = {part: count_by_source(own) for part, own in vars(split).items()}
    provenance = {**sizes, "copies": copies, "examples": len(clips)}
    if of_events:
        model = TwoPartModel(
            classifier, features, {}, provenance=provenance, answers_clips=answers_clips
        )
        return calibrate_events(model, describer, split.calibration, split.held_out, false_rates)
    calibrating = describer.score(classifier, split.calibration)
    testing = describer.score(classifier, split.held_out)
    calibrations = {DEFAULT_CALIBRATION: calibrate_in_strata(calibrating, members)}
    calibrations |= _esc50_calibrations(calibrating, members, classes)
    held_out = {
        name: (testing if name == DEFAULT_CALIBRATION else testing.where(in_esc50)).under(chosen)
        for name, chosen in calibrations.items()
    }
    return TwoPartModel(classifier, features, calibrations, held_out, provenance)


def check_split(split: Split, labels: Sequence[str]) -> None:
    if not split.calibration:
        raise CoughsureError(
            "no clips are left to calibrate on: there must be at least five groups"
        )
    _check_classes(labels, sorted({class_of(clip.label) for clip in split.training}))


def fit_classifier(
    classifier: Classifier, records: Records, clips: Sequence[Clip], describer: Describer
) -> Classifier:
    """`clips` has the clip of each record."""
    _check_size(
        len(clips), _MOST_PAIRWISE if isinstance(classifier, DtwKnn) else MAX_TRAINING_RECORDS
    )
    # For clips, each kind of sound is a class. Events are too many for that: with one class for
    # `other`, an SVM keeps only those of its events that could be mistaken for something else.
    labels = describer.labels
    kinds = [label_of(c.label, labels) if describer.of_events else class_of(c.label) for c in clips]
    _check_classes(labels, sorted(set(kinds)))
    if isinstance(classifier, DtwSvm):
        numbers: dict[Clip, int] = {}
        groups = [numbers.setdefault(clip, len(numbers)) for clip in clips]
        return classifier.fit(records, kinds, groups)
    return classifier.fit(records, kinds)


def _check_size(count: int, limit: int = MAX_TRAINING_RECORDS) -> None:
    if count > limit:
        raise CoughsureError(f"too many training sounds: with copies, the limit is {limit:,}")


def _check_classes(labels: Sequence[str], classes: Sequence[str]) -> None:
    members = members_of(labels, classes)
    if missing := [label for label, own in members.items() if not own]:
        raise CoughsureError(
            f"no training sound is labelled {' or '.join(missing)}: "
            "each label needs clips from at least five groups"
        )
    if strays := set(range(len(classes))).difference(*members.values()):
        raise CoughsureError(f"clips are labelled {classes[min(strays)]}, which is not a label")


def _training_set(
    clips: Sequence[Clip], describer: Describer, copies: int
) -> tuple[Records, list[Clip]]:
    """A label with under a fifth of the largest class's clips gets five times the copies."""
    sizes = Counter(class_of(clip.label) for clip in clips)
    largest = max(sizes.values())
    rare = {name for name in describer.labels if sizes[name] * _RARE_LABEL_BOOST < largest}
    boosted = [clip for clip in clips if class_of(clip.label) in rare]
    rounds = [clips] * (1 + copies) + [boosted] * (copies * (_RARE_LABEL_BOOST - 1))
    records, owners = [], []
    for copy, chosen in enumerate(filter(None, rounds)):
        batch, own = describer.describe(chosen, copy)
        records.append(batch)
        owners += own
        _check_size(len(owners))
    return np.concatenate(records), owners


def _esc50_calibrations(
    scored: Scored, members: Mapping[str, Sequence[int]], classes: Sequence[str]
) -> dict[str, Calibration]:
    esc50 = scored.where(in_esc50)
    if not esc50.clips:
        return {}
    # A fold has eight coughs and eight sneezes, and neither alone would support 90% confidence.
    alone = pool_rare_labels(calibrate_in_strata(esc50, members))
    truths = [clip.label for clip in esc50.clips]
    every_class = members_of(sorted(set(truths)), classes)
    calibrations = {
        ESC50_CALIBRATION: alone,
        CLASSES_CALIBRATION: calibrate_together(esc50.class_scores, every_class, truths),
    }
    if len(esc50.clips) == len(scored.clips):
        calibrations[DEFAULT_CALIBRATION] = alone
    return calibrations


def in_esc50(clip: Clip) -> bool:
    return clip.source == "esc50"
