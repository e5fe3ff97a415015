"""From a period's sounds, and what was heard of them, to one count of coughs with its interval."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coughsure.cp_service.listeners import CANNOT_TELL
from coughsure.cp_service.model.counting.bands import (
    BANDS,
    DOUBTFUL,
    Bands,
    Tallies,
    Unheard,
    with_missed,
)
from coughsure.cp_service.model.counting.estimates import (
    COUNTED_AS,
    CountRates,
    Estimate,
    column_of,
    estimate_counts,
    gamma_draws,
)
from coughsure.cp_service.model.counting.reviewed import with_reviews
from coughsure.cp_service.model.labels import COUGH
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

Table = NDArray[np.int64]

# A table of banded sounds has the columns of `COUNTED_AS`, the heard coughs, and three `Tallies`.
_HEARD_COUGHS = len(COUNTED_AS)
_TALLIES = _HEARD_COUGHS + 1
BANDED_COLUMNS = _TALLIES + len(Tallies._fields) * BANDS


class Sound(NamedTuple):
    """It is `drawn` if chance chose it within its band, and not a listener who saw a mistake."""

    band: int | None
    counted_as: str | None
    heard_as: str | None = None
    drawn: bool = False

    @property
    def is_heard(self) -> bool:
        return self.heard_as not in (None, CANNOT_TELL)

    @property
    def columns(self) -> list[int]:
        """Where it adds one to a table of banded sounds."""
        assert self.band is not None
        if not self.is_heard:
            return [column_of(self.counted_as), _TALLIES + self.band]
        is_cough = self.heard_as == COUGH
        drawn = _TALLIES + (1 if is_cough else 2) * BANDS + self.band
        return [column_of(self.heard_as), *[_HEARD_COUGHS] * is_cough, *[drawn] * self.drawn]


@dataclass(frozen=True)
class BandedRates(CountRates):
    """The rates of a model that puts its events in bands, which give a far narrower count."""

    bands: Bands

    @property
    def without_bands(self) -> CountRates:
        return CountRates(*self.shares)

    def true_counts(self, counted: ArrayLike) -> tuple[Floats, Floats]:
        table = np.asarray(counted)
        corrected, plausible = super().true_counts(table[:, :_HEARD_COUGHS])
        if table.shape[1] == BANDED_COLUMNS:
            kinds, rows = np.unique(table[:, _TALLIES:], axis=0, return_inverse=True)
            unheard = self.bands.unheard(Tallies(*np.split(kinds, len(Tallies._fields), axis=1)))
            unheard = Unheard(*(np.asarray(own)[rows.ravel()] for own in unheard))
            heard = table[:, _HEARD_COUGHS]
            # Coughs that left no trace widen the interval, but a checked count stays as heard.
            corrected[0] = heard[:, None] + gamma_draws(unheard.mean, unheard.variance)
            plausible[0] = heard[:, None] + gamma_draws(*with_missed(unheard, heard))
        return corrected, plausible


def rates_from_json(kept: Any) -> CountRates:
    rates = CountRates.from_json(kept)
    try:
        return BandedRates(*rates.shares, Bands(**kept["bands"])) if "bands" in kept else rates
    except (TypeError, ValueError) as error:
        raise CoughsureError("the bands of the counting rule are damaged") from error


def tables_of(
    rates: CountRates, sounds: Mapping[Sound, int | Table], periods: int = 1
) -> dict[CountRates, Table]:
    """As `estimate_counts` takes them. `sounds` has how many there are of each, in each period."""
    if isinstance(rates, BandedRates):
        if all(sound.band is not None for sound in sounds):
            table = np.zeros((periods, BANDED_COLUMNS), np.int64)
            for sound, number in sounds.items():
                table[:, sound.columns] += np.reshape(number, (-1, 1))
            return {rates: table}
        rates = rates.without_bands
    counted, reviewed = np.zeros((periods, 3), np.int64), np.zeros((periods, 3, 3), np.int64)
    for sound, number in sounds.items():
        counted[:, column_of(sound.counted_as)] += number
        reviewed[:, column_of(sound.counted_as), column_of(sound.heard_as)] += (
            number * sound.is_heard
        )
    return with_reviews(rates, counted, reviewed)


def estimate_sounds(
    rates: CountRates, sounds: Iterable[Sound], confidence: float
) -> dict[str, Estimate]:
    """The coughs and the sneezes among them. `sounds` may be a `Counter`."""
    estimates = estimate_counts(tables_of(rates, Counter(sounds)), confidence)
    return {label: own for label, (own,) in estimates.items()}


def count_sounds(rates: CountRates, sounds: Iterable[Sound], confidence: float) -> Estimate:
    return estimate_sounds(rates, sounds, confidence)[COUGH]


def listening_prior(rates: CountRates) -> dict[str, Any] | None:
    """What a page needs to count as `count_sounds` does."""
    return rates.bands.prior() if isinstance(rates, BandedRates) else None


def is_doubtful(rates: CountRates, band: int | None) -> bool:
    return isinstance(rates, BandedRates) and band in DOUBTFUL
