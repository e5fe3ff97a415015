"""ESC-50's fifty classes as labels, which an encoder of coughs and sneezes cannot tell apart."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from coughsure.cp_service.model.event_model import CLASSES_CALIBRATION, EventModel
from coughsure.cp_service.released.two_part_model import TwoPartModel


@dataclass(frozen=True, repr=False)
class WithFiftyClasses(EventModel):
    """Leaves that one calibration to the model that shipped before, which judges clips whole."""

    former: Callable[[], EventModel] = field(kw_only=True, compare=False)

    def __new__(cls, *parts: Any, **named: Any) -> Any:
        """`dataclasses.replace(model, events=...)` worked on the model that was shipped."""
        if "events" not in named:
            return super().__new__(cls)
        del named["former"]
        return TwoPartModel(*parts, **named)

    def using(self, calibration: str) -> EventModel:
        if calibration == CLASSES_CALIBRATION:
            return self.former().using(calibration)
        return super().using(calibration)
