"""Which events add to the single count of coughs or of sneezes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from coughsure.cp_service.model.counting.estimates import CountRates
from coughsure.cp_service.model.counting.sounds import BandedRates, rates_from_json
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.model.sets.conformal import strangeness
from coughsure.features.samples import Floats


@dataclass(frozen=True)
class CountRule:
    """An event counts as the label whose margin most exceeds its least margin, if any does.

    `false_rates` records the budget, by source, that the margins were set for.
    """

    least_margins: Mapping[str, float]
    false_rates: Mapping[str, float]
    rates: CountRates

    def __post_init__(self) -> None:
        numbers = (*self.least_margins.values(), *self.false_rates.values())
        if set(self.least_margins) - {COUGH, SNEEZE} or not all(map(math.isfinite, numbers)):
            raise ValueError(self.least_margins, self.false_rates)

    def counted_as(
        self, class_scores: Floats, members: Mapping[str, Sequence[int]]
    ) -> list[str | None]:
        labels = [label for label in members if label in self.least_margins]
        if not labels:
            return [None] * len(class_scores)
        margins = -strangeness(class_scores, {label: members[label] for label in labels})
        excess = margins - [self.least_margins[label] for label in labels]
        return [labels[row.argmax()] if row.max() > 0 else None for row in excess]

    def cough_excess(self, class_scores: Floats, members: Mapping[str, Sequence[int]]) -> Floats:
        """How far each event passes the margin at which a cough counts."""
        margins = -strangeness(class_scores, {COUGH: members[COUGH]})[:, 0]
        return margins - self.least_margins[COUGH]

    def bands(
        self, class_scores: Floats, members: Mapping[str, Sequence[int]]
    ) -> Sequence[int | None]:
        if isinstance(self.rates, BandedRates) and COUGH in self.least_margins:
            return self.rates.bands.of(self.cough_excess(class_scores, members))
        return [None] * len(class_scores)

    def to_json(self) -> dict[str, Any]:
        return {
            "least_margins": {label: float(least) for label, least in self.least_margins.items()},
            "false_rates": {source: float(rate) for source, rate in self.false_rates.items()},
            "rates": self.rates.to_json(),
        }

    @classmethod
    def from_json(cls, kept: Any) -> Self:
        return cls(kept["least_margins"], kept["false_rates"], rates_from_json(kept["rates"]))
