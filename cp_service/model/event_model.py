"""A trained classifier of sound events with its calibrations: samples in, p-values out."""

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
from coughsure.features.descriptors import DescribedEvent, Records, describe, describe_recording
from coughsure.features.event_finding.events import SoundEvent, foremost
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples, check_clip
from coughsure.features.support.errors import CoughsureError

DEFAULT_CALIBRATION = "default"
ESC50_CALIBRATION = "esc50"
CLASSES_CALIBRATION = "esc50-classes"
ROOM_CALIBRATION = "room"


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
class Detection:
    """`record` holds the event's features, as a batch of one."""

    start_s: float
    end_s: float
    prediction: Prediction
    record: Records
    samples: Samples | None = None


@dataclass(frozen=True, repr=False)
class EventModel:
    """Answers with the calibration named `active`. Safe to share between threads.

    Every answer is `predict_records` of some events, whether they come from a clip, a recording,
    a room or a listening device.
    """

    classifier: Classifier
    features: str
    calibrations: Mapping[str, Calibration]
    held_out: Mapping[str, HeldOut] = field(default_factory=dict)  # by calibration
    provenance: Mapping[str, Any] = field(default_factory=dict)
    active: str = DEFAULT_CALIBRATION
    count_rules: Mapping[str, CountRule] = field(default_factory=dict)  # by calibration

    def predict_records(self, records: Records) -> list[Prediction]:
        scores, floors = self.classifier.class_scores(records), self.calibration.p_floors
        labels, rows = self.labels, self.calibration.p_values(scores).tolist()
        p_values = [dict(zip(labels, row, strict=True)) for row in rows]
        bands: Sequence[int | None] = [None] * len(rows)
        if self.count_rule:
            counted = self.count_rule.counted_as(scores, self.calibration.members)
            bands = self.count_rule.bands(scores, self.calibration.members)
        else:
            counted = list(map(counted_by_p_values, p_values))
        return [
            Prediction(own, self.model_id, floors, counted_as, band)
            for own, counted_as, band in zip(p_values, counted, bands, strict=True)
        ]

    def classify(self, events: Sequence[DescribedEvent]) -> list[Detection]:
        """A few together take little longer than one."""
        if not events:
            return []
        predictions = self.predict_records(np.concatenate([event.record for event in events]))
        return [
            Detection(event.start_s, event.end_s, prediction, event.record, event.samples)
            for event, prediction in zip(events, predictions, strict=True)
        ]

    def answer(self, samples: Samples) -> tuple[Prediction, list[Detection]]:
        """A clip's answer, and its events. With none, its most likely moment stands for it."""
        check_clip(samples)
        events = list(describe_recording([samples], self.features))
        found = self.classify(events)
        chosen = [found[index].prediction for index in foremost(events, len(samples) / SAMPLE_RATE)]
        return self.join(chosen or self.predict_records(describe(samples, self.features))), found

    def predict(self, samples: Samples) -> Prediction:
        return self.answer(samples)[0]

    def join(self, of_events: Sequence[Prediction]) -> Prediction:
        """A clip's answer from those of its foremost events."""
        rows = np.array([[each.p_values[label] for label in self.labels] for each in of_events])
        p_values = dict(zip(self.labels, clip_p_values(rows, self.labels).tolist(), strict=True))
        return Prediction(p_values, self.model_id, of_events[0].p_floors)

    def using(self, calibration: str) -> "EventModel":
        """The same classifier under another of its calibrations."""
        if calibration not in self.calibrations:
            raise CoughsureError(
                f"the model has no calibration {calibration!r}, only {', '.join(self.calibrations)}"
            )
        return self.variants[calibration]

    @property
    def calibration(self) -> Calibration:
        return self.calibrations[self.active]

    @property
    def labels(self) -> tuple[str, ...]:
        return self.calibration.labels

    @property
    def count_rule(self) -> CountRule | None:
        """A rule reads the classifier's margins, so the default one serves any calibration."""
        return self.count_rules.get(self.active) or self.count_rules.get(DEFAULT_CALIBRATION)

    @property
    def count_rates(self) -> CountRates:
        return self.count_rule.rates if self.count_rule else FIXED_RATES

    @cached_property
    def variants(self) -> Mapping[str, Self]:
        """The model under each calibration. They are kept, so that each is digested only once."""
        return {
            name: self if name == self.active else replace(self, active=name)
            for name in self.calibrations
        }

    @cached_property
    def model_id(self) -> str:
        """A digest of what decides the answers, so it changes with the calibration too."""
        return hashlib.sha256(b"".join(self._deciding_parts())).hexdigest()[:12]

    @cached_property
    def fingerprint(self) -> str:
        """Unlike `model_id`, it covers every part under every calibration."""
        ids = sorted((name, variant.model_id) for name, variant in self.variants.items())
        inner = self.events.fingerprint if self.events and self.events is not self else None
        return hashlib.sha256(repr((self.active, ids, inner)).encode()).hexdigest()

    def __repr__(self) -> str:
        return f"<coughsure model {self.model_id}, for {', '.join(self.labels)}>"

    def _deciding_parts(self) -> list[bytes]:
        rule = json.dumps(self.count_rule.to_json(), sort_keys=True) if self.count_rule else ""
        return [
            repr((self.features, self.labels)).encode(),
            *(array.tobytes() for _, array in sorted(self.classifier.to_arrays().items())),
            *(stratum.strangeness.tobytes() for stratum in self.calibration.strata),
            rule.encode(),
        ]

    # A `TwoPartModel` keeps its classifier of events apart. Callers that take both ask by these.

    @property
    def events(self) -> "EventModel | None":
        return self

    @property
    def answers_clips(self) -> bool:
        return True

    @property
    def answers_by_events(self) -> bool:
        return True

    def event_part(self) -> "EventModel":
        return self

    def with_event_part(self, part: "EventModel") -> "EventModel":
        return part

    def predict_events(self, events: Sequence[SoundEvent]) -> tuple[list[Prediction], Records]:
        """For events that were cut out already, and so have lost their context."""
        records = np.concatenate([describe(event.samples, self.features) for event in events])
        return self.predict_records(records), records


def clip_p_values(of_events: Floats, labels: Sequence[str]) -> Floats:
    """A clip holds a cough if any of its events is one, and is `other` only if they all are."""
    return np.where(np.array(labels) == OTHER, of_events.min(axis=0), of_events.max(axis=0))
