"""From labelled clips to an event model: an encoder, references for DTW, and the calibrations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec

from coughsure.cp_service.model.calibration.clip_answers import answers_by_events, one_for_each_clip
from coughsure.cp_service.model.calibration.event_calibration import measured_rule, score_events
from coughsure.cp_service.model.calibration.examples import Describer
from coughsure.cp_service.model.calibration.rule_fitting import least_error_rule
from coughsure.cp_service.model.calibration.scored import Scored, count_by_source
from coughsure.cp_service.model.calibration.strata import calibrate_in_strata, pool_rare_labels
from coughsure.cp_service.model.classification.estimator import Classifier
from coughsure.cp_service.model.event_model import (
    DEFAULT_CALIBRATION,
    ESC50_CALIBRATION,
    EventModel,
    HeldOut,
)
from coughsure.cp_service.model.labels import COUGH, MONITOR_LABELS, OTHER, label_of, members_of
from coughsure.cp_service.model.learning.references import choose_references
from coughsure.cp_service.model.learning.training import Split, check_split, in_esc50
from coughsure.cp_service.model.sets.conformal import Calibration
from coughsure.datasets.scenes.tracks import Track
from coughsure.features.encoding.learned_features import LearnedFeatures
from coughsure.features.support.errors import CoughsureError

# The sequence is all that there is, and the encoder leaves no event near everything.
KNN_SETTINGS = {"k": 10, "dtw_weight": 1, "hub_weight": 0}


def event_labels(split: Split) -> list[str]:
    """Cough and other, and sneeze if any clip is one. Fails now, rather than after the training."""
    given = {label_of(clip.label, MONITOR_LABELS) for clip in split.training}
    labels = [label for label in MONITOR_LABELS if label in {*given, COUGH, OTHER}]
    check_split(split, labels)
    return labels


def require_torch() -> None:
    if find_spec("torch") is None:
        raise CoughsureError("training an encoder needs PyTorch: install coughsure[train]")


def learn_features(
    tracks: Sequence[Track], backgrounds: Sequence[str], *, batches: int, seed: int
) -> LearnedFeatures:
    """The other sounds of the sources in `backgrounds` are also played behind every sound."""
    require_torch()
    from coughsure.cp_service.model.learning.encoder_training import train_encoder

    places = [t for t in tracks if t.clip.source in backgrounds and t.label == OTHER]
    pieces = [piece for t in tracks for piece in (t.pieces() if t.label == OTHER else [t])]
    return LearnedFeatures(train_encoder(pieces, places, batches=batches, seed=seed))


def train_event_model(
    split: Split,
    tracks: Sequence[Track],
    features: LearnedFeatures,
    classifier: Classifier,
    *,
    false_rates: Mapping[str, float],
    seed: int,
) -> EventModel:
    """`tracks` are those of the split's training clips."""
    labels = event_labels(split)
    records, kinds = choose_references(tracks, features, seed)
    if missing := set(labels) - set(kinds):
        raise CoughsureError(f"no event was found in the training clips of {min(missing)}")
    classifier.fit(records, kinds)
    sizes = {part: count_by_source(own) for part, own in vars(split).items()}
    model = EventModel(classifier, features, {}, provenance={**sizes, "examples": len(kinds)})

    describer = Describer(features, labels, of_events=True)
    members = members_of(labels, classifier.classes_.tolist())
    calibrating = one_for_each_clip(score_events(model, describer, split.calibration), members)
    testing = score_events(model, describer, split.held_out)
    calibrations = {DEFAULT_CALIBRATION: calibrate_in_strata(calibrating, members)}
    held_out = {DEFAULT_CALIBRATION: clip_results(testing, calibrations[DEFAULT_CALIBRATION])}
    if (esc50 := calibrating.where(in_esc50)).clips:
        # A fold has eight coughs and eight sneezes, and neither alone supports 90% confidence.
        alone = pool_rare_labels(calibrate_in_strata(esc50, members))
        calibrations[ESC50_CALIBRATION] = alone
        held_out[ESC50_CALIBRATION] = clip_results(testing.where(in_esc50), alone)
    rule = measured_rule(
        model, describer, split.calibration, members, false_rates, least_error_rule
    )
    return replace(
        model, calibrations=calibrations, held_out=held_out, count_rules={DEFAULT_CALIBRATION: rule}
    )


def clip_results(events: Scored, calibration: Calibration) -> HeldOut:
    """The answers for clips, from the scores of their foremost events."""
    firsts = {clip: row for row, clip in reversed(list(enumerate(events.clips)))}
    rows = sorted(firsts.values())
    clips = Scored([events.clips[row] for row in rows], events.class_scores[rows])
    return answers_by_events(clips.clips, clips.under(calibration), events, calibration)
