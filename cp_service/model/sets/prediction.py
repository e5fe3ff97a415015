"""P-values, and the one place where they become a prediction set."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from coughsure.features.support.errors import CoughsureError

DEFAULT_CONFIDENCE = 0.9


def significance(confidence: float) -> float:
    """Return the p-value that a label must exceed to be in the set at this confidence.

    In floats 1 - 0.9 is just under 0.1, which would admit p = 0.1. The margin is wider than
    that rounding, and far narrower than the step between two p-values.
    """
    if not 0 < confidence < 1:
        raise CoughsureError(f"confidence must be between 0 and 1, such as 0.9; got {confidence:g}")
    return 1 - confidence + 1e-12


@dataclass(frozen=True)
class Prediction:
    """A sound's p-value for each label, from which the set at any confidence follows.

    `p_floors` holds the smallest p-value that each label's calibration can give. `counted_as`
    is what an event adds to the single count, at any confidence: cough, sneeze or None. Its
    `band` says how far it is from counting as a cough, if the model has bands.
    """

    p_values: Mapping[str, float]
    model_id: str
    p_floors: Mapping[str, float] = field(default_factory=dict)
    counted_as: str | None = None
    band: int | None = None

    @property
    def label(self) -> str:
        """The label with the largest p-value. Of equals, the first."""
        return max(self.p_values, key=self.p_values.__getitem__)

    @property
    def credibility(self) -> float:
        """The largest p-value: low when the sound is unlike everything calibrated."""
        return self.p_values[self.label]

    def prediction_set(self, confidence: float) -> list[str]:
        """The labels that cannot be ruled out at this confidence."""
        threshold = significance(confidence)
        return [label for label, p_value in self.p_values.items() if p_value > threshold]

    def warnings(self, confidence: float) -> list[str]:
        """Plain sentences on why this answer says less than it seems to."""
        threshold = significance(confidence)
        notes = [
            f"the calibration for {label} supports at most {1 - floor:.1%} confidence, "
            f"so {label} cannot be ruled out"
            for label, floor in self.p_floors.items()
            if floor > threshold
        ]
        if not self.prediction_set(confidence):
            notes.append("this sound is unlike anything that the model was calibrated on")
        return notes

    def answer(self, confidence: float) -> dict[str, Any]:
        """The JSON object that the command line and the API both give."""
        return {
            "confidence": confidence,
            "p_values": dict(self.p_values),
            "prediction_set": self.prediction_set(confidence),
            "label": self.label,
            "credibility": self.credibility,
            "model_id": self.model_id,
            "warnings": self.warnings(confidence),
        }
