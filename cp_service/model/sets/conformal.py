"""Inductive conformal p-values, calibrated in strata. Plain arrays in, plain arrays out."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

with warnings.catch_warnings():  # importing crepes changes the warning filters
    from crepes import ConformalClassifier


@dataclass(frozen=True)
class Stratum:
    """The strangeness of calibration clips of one kind, each for its true label.

    The promise holds separately in each stratum, on average over its `labels`.
    """

    name: str
    labels: tuple[str, ...]
    strangeness: Floats

    def __post_init__(self) -> None:
        # crepes would accept both, and answer with p-values that mean nothing.
        if not len(self.strangeness) or not np.isfinite(self.strangeness).all():
            raise CoughsureError(f"the calibration of {self.name} is empty or not finite")

    def p_values(self, strangeness: Floats) -> Floats:
        """(calibration clips at least as strange + 1) / (calibration clips + 1)"""
        # Only the rank among the calibration clips matters, so crepes is asked once for each.
        ordered, by_rank = self._answers
        ranks = ordered.searchsorted(strangeness)
        if (is_new := np.isnan(by_rank[ranks])).any():
            fitted, asked = ConformalClassifier().fit(ordered), np.asarray(strangeness)[is_new]
            by_rank[ranks[is_new]] = fitted.predict_p(asked, smoothing=False)
        return by_rank[ranks]

    @cached_property
    def _answers(self) -> tuple[Floats, Floats]:
        """The calibration in order, and the p-value at each rank in it, or NaN until asked for."""
        return np.sort(self.strangeness), np.full(len(self.strangeness) + 1, np.nan)


@dataclass(frozen=True)
class Calibration:
    """Turns a classifier's scores into a p-value for each label.

    `members` gives the classifier's classes that make up each label: `other` has dozens.
    """

    members: Mapping[str, Sequence[int]]
    strata: tuple[Stratum, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.members)

    @property
    def p_floors(self) -> dict[str, float]:
        """The smallest p-value that each label can get: 1 if it has no calibration."""
        return {
            label: max(
                (1 / (len(s.strangeness) + 1) for s in self.strata if label in s.labels), default=1
            )
            for label in self.labels
        }

    def p_values(self, class_scores: Floats) -> Floats:
        """Shape (clips, labels).

        A label takes the largest p-value over its strata. It is then ruled out only when every
        kind of it is, which keeps the promise for any mix of the kinds.
        """
        strange = strangeness(class_scores, self.members)
        p_values = np.tile(list(self.p_floors.values()), (len(strange), 1)).astype(float)
        for stratum in self.strata:
            columns = [self.labels.index(label) for label in stratum.labels]
            own = stratum.p_values(strange[:, columns]).reshape(len(strange), len(columns))
            p_values[:, columns] = np.maximum(p_values[:, columns], own)
        return p_values


def strangeness(class_scores: Floats, members: Mapping[str, Sequence[int]]) -> Floats:
    """How far the best class outside each label leads the best inside. Shape (clips, labels)."""
    if not np.isfinite(class_scores).all():
        raise CoughsureError("the classifier gave a score that is not finite")
    margins = [
        np.delete(class_scores, inside, axis=1).max(axis=1) - class_scores[:, inside].max(axis=1)
        for inside in members.values()
    ]
    return np.column_stack(margins)


def true_strangeness(
    class_scores: Floats, members: Mapping[str, Sequence[int]], labels: Sequence[str]
) -> Floats:
    """Each clip's strangeness for its own label."""
    columns = [list(members).index(label) for label in labels]
    return strangeness(class_scores, members)[np.arange(len(columns)), np.array(columns, int)]


def calibrate_together(
    class_scores: Floats, members: Mapping[str, Sequence[int]], labels: Sequence[str]
) -> Calibration:
    """One stratum for all labels, as in the paper: the promise holds on average over them."""
    stratum = Stratum("all", tuple(members), true_strangeness(class_scores, members, labels))
    return Calibration(members, (stratum,))
