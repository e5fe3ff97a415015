"""What a recording held: its events, and the count that they add up to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from coughsure.cp_service.model.counting.bouts import Bout
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.features.quality import wording
from coughsure.features.quality.quality import Quality


@dataclass(frozen=True, slots=True)
class Event:
    """One sound, in seconds from the recording's start.

    `wearer_p` is a p-value for "this is the wearer", if an enrolment was given.
    """

    start_s: float
    end_s: float
    prediction: Prediction
    confidence: float
    wearer_p: float | None = None

    @property
    def counted_as(self) -> str | None:
        """What it adds to the count: "cough", "sneeze" or nothing."""
        return self.prediction.counted_as

    @property
    def p_values(self) -> Mapping[str, float]:
        return self.prediction.p_values

    @property
    def prediction_set(self) -> list[str]:
        """The labels that cannot be ruled out at this confidence."""
        return self.prediction.prediction_set(self.confidence)


@dataclass(frozen=True)
class Count:
    """The coughs in one recording. Read `warnings` before you trust the figures."""

    name: str
    coughs: Estimate
    sneezes: Estimate
    bouts: Sequence[Bout]
    events: Sequence[Event] = field(repr=False)
    quality: Quality
    confidence: float
    model_id: str

    @property
    def duration_s(self) -> float:
        return self.quality.duration_s

    @property
    def monitored_s(self) -> float:
        """The time in which a cough is known to have been audible."""
        return self.quality.monitored_s

    @property
    def warnings(self) -> list[str]:
        return wording.warnings(self.quality)
