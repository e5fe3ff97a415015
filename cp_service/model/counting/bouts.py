"""From timed events to counts and bouts. Every report forms its bouts by the rule here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from coughsure.cp_service.model.labels import COUGH

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

BOUT_GAP_S = 2.0
_ROUNDING_S = 1e-9  # In floats, 4.4 - 2.4 is over 2.


class Count(NamedTuple):
    """The events whose set is one label alone, and all those whose set contains it."""

    clear: int
    possible: int


@dataclass(slots=True)
class Bout:
    start_s: float
    end_s: float
    coughs: int = 1


class BoutFinder:
    """Takes coughs in time order. A bout is two or more, with gaps of at most `gap_s`."""

    def __init__(self, gap_s: float) -> None:
        self.bouts: list[Bout] = []
        self._gap_s = gap_s
        self._run: Bout | None = None

    def add(self, start_s: float, end_s: float) -> None:
        run = self._run
        if run is None or start_s - run.end_s > self._gap_s + _ROUNDING_S:
            self._run = Bout(start_s, end_s)
            return
        run.end_s = max(run.end_s, end_s)
        run.coughs += 1
        if run.coughs == 2:
            self.bouts.append(run)


def bout_starts(
    starts_ms: "NDArray[np.int64]", ends_ms: "NDArray[np.int64]", gap_s: float
) -> "NDArray[np.int64]":
    """When the bouts that `BoutFinder` would find begin, for a month of coughs at once."""
    import numpy as np  # The commands import this module before they know that they need NumPy.

    gaps_s = (starts_ms[1:] - np.maximum.accumulate(ends_ms)[:-1]) / 1000
    is_followed = gaps_s <= gap_s + _ROUNDING_S
    return starts_ms[:-1][np.diff(is_followed.astype(np.int8), prepend=0) == 1]


class Tally:
    """Takes events in time order, and keeps none of them.

    The bouts to report are those of the counted coughs, which no confidence changes. Those of
    the clear and of the possible ones are no range: a possible cough can join two clear bouts.
    """

    def __init__(self, bout_gap_s: float = BOUT_GAP_S) -> None:
        self.events = 0
        self._clear: Counter[str] = Counter()
        self._possible: Counter[str] = Counter()
        self._clear_coughs = BoutFinder(bout_gap_s)
        self._possible_coughs = BoutFinder(bout_gap_s)
        self._counted_coughs = BoutFinder(bout_gap_s)

    def add(
        self,
        start_s: float,
        end_s: float,
        prediction_set: Sequence[str],
        counted_as: str | None = None,
    ) -> None:
        self.events += 1
        if counted_as == COUGH:
            self._counted_coughs.add(start_s, end_s)
        self._possible.update(prediction_set)
        if COUGH in prediction_set:
            self._possible_coughs.add(start_s, end_s)
        if len(prediction_set) == 1:
            self._clear.update(prediction_set)
            if COUGH in prediction_set:
                self._clear_coughs.add(start_s, end_s)

    def count(self, label: str) -> Count:
        return Count(self._clear[label], self._possible[label])

    @property
    def counted_bouts(self) -> list[Bout]:
        return self._counted_coughs.bouts

    @property
    def clear_bouts(self) -> list[Bout]:
        return self._clear_coughs.bouts

    @property
    def possible_bouts(self) -> list[Bout]:
        return self._possible_coughs.bouts
