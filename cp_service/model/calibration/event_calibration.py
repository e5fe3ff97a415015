"""A trained classifier of events to a model that gives sets and counts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from coughsure.cp_service.model.calibration.clip_answers import answers_by_events, one_for_each_clip
from coughsure.cp_service.model.calibration.examples import Describer
from coughsure.cp_service.model.calibration.rule_fitting import fit_count_rule, remeasure
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.calibration.strata import calibrate_in_strata
from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.event_model import DEFAULT_CALIBRATION, EventModel
from coughsure.cp_service.model.labels import COUGH, SNEEZE, label_of, members_of
from coughsure.datasets.examples import cuts
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation.acoustics import add_noise
from coughsure.features.samples import SAMPLE_RATE, Samples


def calibrate_events(
    model: EventModel,
    describer: Describer,
    clips: Sequence[Clip],
    held_out: Sequence[Clip],
    false_rates: Mapping[str, float] | None,
) -> EventModel:
    members = members_of(describer.labels, model.classifier.classes_.tolist())
    scored = score_events(model, describer, clips)
    if model.answers_clips:
        scored = one_for_each_clip(scored, members)
    calibration = calibrate_in_strata(scored, members)
    return replace(
        model,
        calibrations={DEFAULT_CALIBRATION: calibration},
        held_out={
            DEFAULT_CALIBRATION: describer.score(model.classifier, held_out).under(calibration)
        },
        count_rules={
            DEFAULT_CALIBRATION: measured_rule(model, describer, clips, members, false_rates or {})
        },
    )


def score_events(model: EventModel, describer: Describer, clips: Sequence[Clip]) -> Scored:
    """The events from which the model's calibration is made."""
    if not model.answers_clips:
        return describer.score(model.classifier, clips)
    return describer.score_cuts(model.classifier, clips, cuts.foremost_events, cuts.foremost_events)


def with_events(
    model: EventModel, events: EventModel, held_out: Sequence[Clip], cache: Path | None
) -> EventModel:
    """Give a model its event part. If that changes its answers, its held-out results follow."""
    model = model.with_event_part(events)
    if not model.answers_by_events:
        return model
    scored = score_events(events, Describer(events.features, events.labels, True, cache), held_out)
    tested = answers_by_events(
        held_out, model.held_out[DEFAULT_CALIBRATION], scored, events.calibration
    )
    return replace(model, held_out={**model.held_out, DEFAULT_CALIBRATION: tested})


def measured_rule(
    model: EventModel,
    describer: Describer,
    clips: Sequence[Clip],
    members: Mapping[str, Sequence[int]],
    false_rates: Mapping[str, float],
    fit: Callable[..., CountRule] = fit_count_rule,
) -> CountRule:
    """Recordings are quieter than life, so coughs and sneezes are also counted over noise."""
    classifier, ways = model.classifier, (cuts.main_events, cuts.every_event)
    quiet = describer.score_cuts(classifier, clips, *ways)
    counted = [c for c in clips if label_of(c.label, describer.labels) in (COUGH, SNEEZE)]
    again = [replace(clip, source=f"{clip.source} over noise") for clip in counted]
    noisy = describer.score_cuts(classifier, again, *ways, vary=_over_noise)
    both = Scored([*quiet.clips, *noisy.clips], np.vstack([quiet.class_scores, noisy.class_scores]))
    heard = set(both.clips)
    unheard = [clip for clip in (*counted, *again) if clip not in heard]
    return remeasure(fit(quiet, members, false_rates), both, members, unheard=unheard)


def _over_noise(samples: Samples, rng: Generator) -> Samples:
    return add_noise(np.pad(samples, SAMPLE_RATE // 2), rng, snr_db=rng.uniform(10, 30))
