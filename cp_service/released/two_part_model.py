"""A model without an encoder: one classifier for whole clips, and perhaps another for events.

Model files of versions 1 and 2 open as this, and `train` makes it for the published methods.
"""

from abc import ABC
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from coughsure.cp_service.model.classification.estimator import Classifier
from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.event_model import (
    CLASSES_CALIBRATION,
    DEFAULT_CALIBRATION,
    ESC50_CALIBRATION,
    Detection,
    EventModel,
    HeldOut,
    clip_p_values,
)
from coughsure.cp_service.model.sets.conformal import Calibration
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.features.descriptors import describe, describe_recording
from coughsure.features.event_finding.events import foremost
from coughsure.features.samples import SAMPLE_RATE, Samples, check_clip
from coughsure.features.support.errors import CoughsureError

__all__ = [
    "CLASSES_CALIBRATION",
    "DEFAULT_CALIBRATION",
    "ESC50_CALIBRATION",
    "HeldOut",
    "Model",
    "TwoPartModel",
    "clip_p_values",
]


@dataclass(frozen=True, init=False, repr=False)
class TwoPartModel(EventModel, ABC):  # An ABC, so that `StandIn` can pass for one.
    events: EventModel | None = None
    answers_clips: bool = False  # of an event part: whether its calibration holds for clips too

    def __init__(
        self,
        classifier: Classifier,
        features: str,
        calibrations: Mapping[str, Calibration],
        held_out: Mapping[str, HeldOut] | None = None,
        provenance: Mapping[str, Any] | None = None,
        active: str = DEFAULT_CALIBRATION,
        events: EventModel | None = None,
        count_rules: Mapping[str, CountRule] | None = None,
        answers_clips: bool = False,
    ) -> None:
        """Written out, since the order of the arguments was released."""
        parts = classifier, features, calibrations, held_out or {}, provenance or {}
        super().__init__(*parts, active, count_rules or {})
        vars(self).update(events=events, answers_clips=answers_clips)

    @property
    def answers_by_events(self) -> bool:
        return bool(
            self.events and self.events.answers_clips and self.active == DEFAULT_CALIBRATION
        )

    def event_part(self) -> EventModel:
        """`events`, for a caller that cannot do without it."""
        if self.events is None:
            raise CoughsureError("this model classifies whole clips only: train one with --events")
        return self.events

    def with_event_part(self, part: EventModel) -> EventModel:
        return replace(self, events=part)

    def answer(self, samples: Samples) -> tuple[Prediction, list[Detection]]:
        """By its events if the model is made so and there are any, and else as a whole."""
        check_clip(samples)
        events = list(describe_recording([samples], self.events.features)) if self.events else []
        found = self.events.classify(events) if self.events else []
        if self.answers_by_events and (chosen := foremost(events, len(samples) / SAMPLE_RATE)):
            return self.join([found[index].prediction for index in chosen]), found
        return self._judge_whole(samples), found

    def predict(self, samples: Samples) -> Prediction:
        return self.answer(samples)[0] if self.answers_by_events else self._judge_whole(samples)

    def _judge_whole(self, samples: Samples) -> Prediction:
        return self.predict_records(describe(samples, self.features))[0]

    def _deciding_parts(self) -> list[bytes]:
        inner = self.event_part().model_id if self.answers_by_events else ""
        return [*super()._deciding_parts(), inner.encode()]


Model = TwoPartModel
