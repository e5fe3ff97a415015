"""A trained classifier with its calibrations: samples in, p-values out."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from coughsure.cp_service.model.classification.estimator import Classifier
from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.counting.estimates import CountRates
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES, counted_by_p_values
from coughsure.cp_service.model.labels import OTHER
from coughsure.cp_service.model.sets.conformal import Calibration
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.features.descriptors import Records, describe
from coughsure.features.event_finding.events import SoundEvent, find_events, foremost
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples, check_clip
from coughsure.features.support.errors import CoughsureError

DEFAULT_CALIBRATION = "default"
ESC50_CALIBRATION = "esc50"
CLASSES_CALIBRATION = "esc50-classes"


@dataclass(frozen=True)
class HeldOut:
    """P-values of clips that neither trained nor calibrated what gave them."""

    labels: tuple[str, ...]
    p_values: Floats  # (clips, labels)
    truths: Sequence[str]
    sources: Sequence[str]

    @property
    def is_true(self) -> Any:
        """A mask of each clip's true label. Shape (clips, labels)."""
        return np.array(self.truths)[:, None] == np.array(self.labels)


@dataclass(frozen=True)
class Model:
    """Answers with the calibration named `active`. Safe to share between threads."""

    classifier: Classifier
    features: str
    calibrations: Mapping[str, Calibration]
    held_out: Mapping[str, HeldOut] = field(default_factory=dict)  # by calibration
    provenance: Mapping[str, Any] = field(default_factory=dict)
    active: str = DEFAULT_CALIBRATION
    events: "Model | None" = None  # the same for single sound events
    count_rules: Mapping[str, CountRule] = field(default_factory=dict)  # by calibration
    answers_clips: bool = False  # of an event part: whether its calibration holds for clips too

    @property
    def calibration(self) -> Calibration:
        return self.calibrations[self.active]

    @property
    def labels(self) -> tuple[str, ...]:
        return self.calibration.labels

    @property
    def answers_by_events(self) -> bool:
        return bool(
            self.events and self.events.answers_clips and self.active == DEFAULT_CALIBRATION
        )

    @property
    def count_rule(self) -> CountRule | None:
        """A rule reads the classifier's margins, so the default one serves any calibration."""
        return self.count_rules.get(self.active) or self.count_rules.get(DEFAULT_CALIBRATION)

    @property
    def count_rates(self) -> CountRates:
        return self.count_rule.rates if self.count_rule else FIXED_RATES

    @cached_property
    def model_id(self) -> str:
        """A digest of what decides the answers, so it changes with the calibration too."""
        digest = hashlib.sha256(repr((self.features, self.labels)).encode())
        for _, array in sorted(self.classifier.to_arrays().items()):
            digest.update(array.tobytes())
        for stratum in self.calibration.strata:
            digest.update(stratum.strangeness.tobytes())
        if self.count_rule:
            digest.update(json.dumps(self.count_rule.to_json(), sort_keys=True).encode())
        if self.answers_by_events:
            digest.update(self.event_part().model_id.encode())
        return digest.hexdigest()[:12]

    @cached_property
    def variants(self) -> Mapping[str, Self]:
        """The model under each calibration. They are kept, so that each is digested only once."""
        return {
            name: self if name == self.active else replace(self, active=name)
            for name in self.calibrations
        }

    @cached_property
    def fingerprint(self) -> str:
        """Unlike `model_id`, it covers every part under every calibration."""
        ids = sorted((name, variant.model_id) for name, variant in self.variants.items())
        described = (self.active, ids, self.events and self.events.fingerprint)
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def event_part(self) -> "Model":
        """`events`, for a caller that cannot do without it."""
        if self.events is None:
            raise CoughsureError("this model classifies whole clips only: train one with --events")
        return self.events

    def using(self, calibration: str) -> Self:
        """The same classifier under another of its calibrations."""
        if calibration not in self.calibrations:
            raise CoughsureError(
                f"the model has no calibration {calibration!r}, only {', '.join(self.calibrations)}"
            )
        return self.variants[calibration]

    def predict(self, samples: Samples) -> Prediction:
        """A clip's answer: from its events if the model is made so and there are any."""
        if self.answers_by_events:
            check_clip(samples)
            found = list(find_events([samples]))
            if chosen := foremost(found, len(samples) / SAMPLE_RATE):
                return self.join(self.event_part().predict_events([found[n] for n in chosen])[0])
        return self.predict_records(describe(samples, self.features))[0]

    def predict_events(self, events: Sequence[SoundEvent]) -> tuple[list[Prediction], Records]:
        """Of an event part. A few together take little longer than one."""
        records = np.concatenate([describe(event.samples, self.features) for event in events])
        return self.predict_records(records), records

    def join(self, of_events: Sequence[Prediction]) -> Prediction:
        """A clip's answer from those of its foremost events."""
        rows = np.array([[each.p_values[label] for label in self.labels] for each in of_events])
        p_values = dict(zip(self.labels, clip_p_values(rows, self.labels).tolist(), strict=True))
        return Prediction(p_values, self.model_id, of_events[0].p_floors)

    def predict_records(self, records: Records) -> list[Prediction]:
        scores, floors = self.classifier.class_scores(records), self.calibration.p_floors
        p_values = [
            dict(zip(self.labels, row.tolist(), strict=True))
            for row in self.calibration.p_values(scores)
        ]
        if self.count_rule:
            counted = self.count_rule.counted_as(scores, self.calibration.members)
        else:
            counted = list(map(counted_by_p_values, p_values))
        return [
            Prediction(own, self.model_id, floors, counted_as)
            for own, counted_as in zip(p_values, counted, strict=True)
        ]


def clip_p_values(of_events: Floats, labels: Sequence[str]) -> Floats:
    """A clip holds a cough if any of its events is one, and is `other` only if they all are."""
    return np.where(np.array(labels) == OTHER, of_events.min(axis=0), of_events.max(axis=0))
