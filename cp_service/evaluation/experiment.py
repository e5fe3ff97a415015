"""From clips and a classifier's name to results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from coughsure.cp_service.evaluation.baselines import BASELINES
from coughsure.cp_service.evaluation.protocol import Folds, learner_of
from coughsure.cp_service.evaluation.results import Results
from coughsure.cp_service.evaluation.tslearn_models import TSLEARN_MODELS
from coughsure.cp_service.model.classification.classifiers import CLASSIFIERS, make_classifier
from coughsure.cp_service.model.labels import class_of
from coughsure.datasets.examples.extraction import describe_clips, describe_events
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.splitting.splits import assign_folds
from coughsure.features.descriptors import DEFAULT_FEATURES, EVENT_FEATURES
from coughsure.features.support.errors import CoughsureError

_YARDSTICKS = BASELINES | TSLEARN_MODELS
NAMES = (*_YARDSTICKS, *CLASSIFIERS)


def evaluate(
    clips: Sequence[Clip],
    name: str,
    features: str | None = None,
    *,
    events: bool = False,
    in_strata: bool = False,
    cache: Path | None = None,
) -> Results:
    """Without `features`, our models get the default for the unit, and the others the paper's.

    With `events` the unit is a sound event, which takes its clip's label and fold. Events are
    always calibrated `in_strata`, since their rare labels would otherwise hardly ever be covered.
    """
    if name not in NAMES:
        raise CoughsureError(f"no classifier {name!r}; choose from {', '.join(NAMES)}")
    learner = _YARDSTICKS.get(name) or learner_of(make_classifier(name))
    default = EVENT_FEATURES if events else DEFAULT_FEATURES
    features = features or ("paper" if name in _YARDSTICKS else default)
    clips = _with_shared_labels(clips)
    folds = Folds(clips)  # refuses too few labels or groups before the long part
    if events:
        records, owners = describe_events(assign_folds(clips), features, cache=cache)
        folds = Folds(owners)
    else:
        records = describe_clips(clips, features, cache=cache)
    predictions = folds.predictions(learner, records)
    held_out = folds.p_values(learner, records, in_strata=in_strata or events)
    return Results(name, features, held_out, predictions, folds.numbers.tolist())


def _with_shared_labels(clips: Sequence[Clip]) -> list[Clip]:
    """ESC-50's `coughing` joins a manifest's `cough`, and keeps its own name when alone."""
    labels = {clip.label for clip in clips}
    return [
        replace(clip, label=class_of(clip.label)) if class_of(clip.label) in labels else clip
        for clip in clips
    ]
