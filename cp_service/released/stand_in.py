"""The shipped model, standing in for the one without an encoder that released programs knew."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from coughsure.cp_service.model.event_model import CLASSES_CALIBRATION, Detection, EventModel
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.cp_service.released.summary_records import SUMMARY, with_summary
from coughsure.cp_service.released.two_part_model import TwoPartModel
from coughsure.features.descriptors import DescribedEvent, Records
from coughsure.features.event_finding.events import SoundEvent


@dataclass(frozen=True, repr=False)
class StandIn(EventModel):
    """Leaves what an encoder cannot answer to `former`, the model that shipped before."""

    former: Callable[[], EventModel] = field(kw_only=True, compare=False)

    def __new__(cls, *parts: Any, **named: Any) -> Any:
        """`dataclasses.replace(model, events=...)` worked on the model that was shipped."""
        if "events" not in named:
            return super().__new__(cls)
        del named["former"]
        return TwoPartModel(*parts, **named)

    def using(self, calibration: str) -> EventModel:
        """An encoder of coughs and sneezes cannot tell ESC-50's fifty classes apart."""
        if calibration == CLASSES_CALIBRATION:
            return self.former().using(calibration)
        return super().using(calibration)

    def predict_records(self, records: Records) -> list[Prediction]:
        """Records of the former feature sets get the former model's answers, and its id."""
        fields = records.dtype.names or ()
        if SUMMARY not in fields:
            return super().predict_records(records)
        part = self.former() if "sequence" in fields else self.former().event_part()
        return part.variants.get(self.active, part).predict_records(records)

    def join(self, of_events: Sequence[Prediction]) -> Prediction:
        """`model.events.predict` said what a cut-out sound counts as."""
        counted = {each.counted_as for each in of_events}
        counted_as = next((label for label in (COUGH, SNEEZE) if label in counted), None)
        return replace(super().join(of_events), counted_as=counted_as)

    def classify(self, events: Sequence[DescribedEvent]) -> list[Detection]:
        return [
            replace(found, record=with_summary(event.record, event.samples))
            for found, event in zip(super().classify(events), events, strict=True)
        ]

    def predict_events(self, events: Sequence[SoundEvent]) -> tuple[list[Prediction], Records]:
        predictions, records = super().predict_events(events)
        each = [with_summary(records[[n]], event.samples) for n, event in enumerate(events)]
        return predictions, np.concatenate(each)


TwoPartModel.register(StandIn)  # `isinstance(load_model(), Model)` held.
