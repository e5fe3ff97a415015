"""How well counted coughs agree with true ones, for one recording or for many."""

from collections.abc import Iterable
from typing import NamedTuple

from coughsure.cp_service.evaluation.onset_matching import TOLERANCE_S, match_onsets

_HOUR_S = 3600
_FIGURES = ("sensitivity", "precision", "f1", "false_per_hour", "true", "counted", "matched")


class CountScore(NamedTuple):
    """A figure that would divide by zero is None."""

    true: int
    counted: int
    matched: int
    monitored_s: float
    recordings: int
    exact: int  # recordings with as many coughs counted as there were

    @property
    def false(self) -> int:
        return self.counted - self.matched

    @property
    def sensitivity(self) -> float | None:
        return _ratio(self.matched, self.true)

    @property
    def precision(self) -> float | None:
        return _ratio(self.matched, self.counted)

    @property
    def f1(self) -> float | None:
        return _ratio(2 * self.matched, self.true + self.counted)

    @property
    def false_per_hour(self) -> float | None:
        return _ratio(self.false * _HOUR_S, self.monitored_s)

    @property
    def exact_share(self) -> float | None:
        return _ratio(self.exact, self.recordings)

    def figures(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in _FIGURES} | {
            "monitored_s": round(self.monitored_s, 3)
        }


def score_onsets(
    true_s: Iterable[float],
    counted_s: Iterable[float],
    monitored_s: float,
    tolerance_s: float = TOLERANCE_S,
) -> CountScore:
    """The score of one recording, from the onsets of its true and its counted coughs."""
    pairs, missed, false = match_onsets(true_s, counted_s, tolerance_s)
    matched = len(pairs)
    true, counted = matched + len(missed), matched + len(false)
    return CountScore(true, counted, matched, monitored_s, recordings=1, exact=int(true == counted))


def total_score(scores: Iterable[CountScore]) -> CountScore:
    """The events are pooled, so each cough weighs the same whichever recording holds it."""
    nothing = CountScore(0, 0, 0, 0.0, 0, 0)
    return CountScore._make(map(sum, zip(nothing, *scores, strict=True)))


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
