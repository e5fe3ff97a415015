"""ESC-50's fifty classes as labels, which an encoder of coughs and sneezes cannot tell apart."""

from collections.abc import Callable
from dataclasses import dataclass, field

from coughsure.cp_service.model.event_model import CLASSES_CALIBRATION, EventModel


@dataclass(frozen=True)
class WithFiftyClasses(EventModel):
    """Leaves that one calibration to the model that shipped before, which judges clips whole."""

    former: Callable[[], EventModel] = field(kw_only=True, compare=False)

    def using(self, calibration: str) -> EventModel:
        if calibration == CLASSES_CALIBRATION:
            return self.former().using(calibration)
        return super().using(calibration)
