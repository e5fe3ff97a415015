"""How much a cough rate changed between two periods, with an interval.

Hours are compared only with hours of their own kind. Whole days are the unit of chance, since
coughs come in bouts and days differ. Each plausible wearer of `estimates` has their own false
coughs taken off both periods, and their share of missed coughs cancels in the ratio.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from coughsure.cp_service.model.counting.estimates import (
    COUNTED_AS,
    DRAWS,
    CountRates,
    unclipped_coughs,
)
from coughsure.cp_service.model.counting.sounds import BANDED_COLUMNS
from coughsure.cp_service.model.sets.prediction import significance

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

RESPONSE = -0.3  # the usual mark of a response in cough trials
LEAST_DAYS = 2
LEAST_HOURS_A_DAY = 0.5
LEAST_HOURS = 2

# A few days that happen to agree prove little, so two days of the usual spread join them.
_USUAL_DAY_SPREAD, _USUAL_DAYS = 0.3, 2
# A count of bouts varies about this many times as much as one of lone coughs.
_BOUT_DISPERSION = 3
# However well the days agree, the variance is at least this many times that of the bouts.
_LEAST_INFLATION = 1.5
# A bad day tends to follow a bad day, and a few weeks cannot show how much. So long runs are
# assumed, with the weight of this many pairs of days, until the wearer's own days outweigh them.
_ASSUMED_CORRELATION, _ASSUMED_PAIRS = 0.6, 20
_CORRELATIONS = 0.2, 0.75  # the least and the most that is believed
_HEARD_COUGHS = len(COUNTED_AS)  # their column in a table of banded sounds
_LUCKS = 8  # draws of chance for each plausible wearer
_LEAST_PLAUSIBLE = 0.02
_NONE_EARLIER = "No cough was counted in the earlier period."
_TOO_FEW = "Too few coughs were counted to tell them from other sounds taken for coughs."


class Hours(NamedTuple):
    """A period's clock hours, a row for each. Only hours of one `kind` are compared."""

    day: Integers
    kind: Integers
    monitored: Reals  # in hours
    counted: Mapping[CountRates, Integers]  # as `estimate_counts` takes them


class Change(NamedTuple):
    """Fractions of the earlier rate: -0.3 is a fall of 30%."""

    estimate: float
    low: float
    high: float

    @property
    def response(self) -> str:
        if self.high <= RESPONSE:
            return "shown"
        return "ruled out" if self.low > RESPONSE else "open"


class Compared(NamedTuple):
    """The part of a period that has its like in the other. `rate` is of true coughs an hour."""

    days: int
    hours: float
    counted: int
    rate: float | None = None


class Finding(NamedTuple):
    before: Compared
    after: Compared
    change: Change | None
    reason: str | None  # why there is no change
    rose_from_zero: bool = False  # a sure rise that no fraction of the earlier rate can state


class _Days(NamedTuple):
    """A period by date, with a column for each plausible wearer."""

    shares: Reals  # of the period's time
    rate: Reals
    residuals: Reals  # each date's part in the rate's error
    in_bouts: Reals  # the variance that bouts alone would give the rate


def measure_change(before: Hours, after: Hours, confidence: float) -> Finding:
    tail = significance(confidence) / 2
    periods = before, after
    weights = _like_for_like(before, after)
    earlier, later = map(_compared, periods, weights)
    if reason := _shortage(before, after, earlier, later, float(weights[0] @ before.monitored)):
        return Finding(earlier, later, None, reason)

    if not earlier.counted and not later.counted:
        return Finding(earlier, later, None, _NONE_EARLIER)

    worth = _true_per_counted(before if earlier.counted else after)
    days = [_by_date(*own, worth) for own in zip(periods, weights, strict=True)]
    correlation = _correlation(days)
    rates = [own.rate for own in days]
    errors, freedoms = zip(*(_error(own, correlation) for own in days), strict=True)
    lucky = _with_luck(np.array(rates), np.array(errors), np.array(freedoms))
    # The counts rule out a wearer who would have had more false coughs than were counted.
    is_plausible = (lucky[0] > 0) & (lucky[1] >= 0)
    if not earlier.counted or is_plausible.mean() < _LEAST_PLAUSIBLE:
        rose = bool(np.mean(lucky[1] > np.maximum(lucky[0], 0)) >= 1 - tail)
        return Finding(earlier, later, None, _TOO_FEW if earlier.counted else _NONE_EARLIER, rose)

    low, high = np.quantile(lucky[1][is_plausible] / lucky[0][is_plausible], [tail, 1 - tail])
    wearers = is_plausible.nonzero()[1]
    first, second = (max(float(np.median(own[wearers])), 0) for own in rates)
    ratio = np.clip(second / first, low, high) if first else high
    change = Change(*(round(float(own) - 1, 4) for own in (ratio, low, high)))
    return Finding(earlier._replace(rate=first), later._replace(rate=second), change, None)


def _like_for_like(before: Hours, after: Hours) -> list[Reals]:
    """Weights that give each kind of hour the same time in both periods: the harmonic mean."""
    kinds = max(before.kind.max(initial=0), after.kind.max(initial=0)) + 1
    first, second = (np.bincount(own.kind, own.monitored, kinds) for own in (before, after))
    both = np.maximum(first + second, 1e-9)
    return [(2 * second / both)[before.kind], (2 * first / both)[after.kind]]


def _compared(hours: Hours, weights: Reals) -> Compared:
    by_day = np.bincount(hours.day, hours.monitored * (weights > 0))
    counted = _counted(hours) @ (weights > 0)
    return Compared(int((by_day >= LEAST_HOURS_A_DAY).sum()), float(by_day.sum()), int(counted))


def _counted(hours: Hours) -> Integers:
    return np.asarray(np.sum([table[:, 0] for table in hours.counted.values()], axis=0))


def _shortage(
    before: Hours, after: Hours, earlier: Compared, later: Compared, matched_hours: float
) -> str | None:
    if min(earlier.days, later.days) < LEAST_DAYS or matched_hours < LEAST_HOURS:
        return (
            f"There is too little monitoring to compare. Each period needs {LEAST_HOURS} hours "
            f"over {LEAST_DAYS} days, at the same times of day and in the same mode as the other. "
            f"The earlier has {_amount(before, earlier)}, and the later {_amount(after, later)}."
        )
    return None


def _amount(hours: Hours, compared: Compared) -> str:
    if not hours.monitored.any():
        return "none"
    days = len(np.unique(hours.day[hours.monitored > 0]))
    whole = f"{hours.monitored.sum():.1f} hours on {days} day{'s' * (days > 1)}"
    is_all_alike = np.isclose(compared.hours, hours.monitored.sum())
    return whole if is_all_alike else f"{whole} ({compared.hours:.1f} at like times)"


def _true_per_counted(hours: Hours) -> Reals:
    """For each plausible wearer, the true coughs that one more counted cough stands for."""
    coughs = {rates: table[:, 0].sum() for rates, table in hours.counted.items()}
    true = [unclipped_coughs(rates, [[count, 0, 0]])[0] for rates, count in coughs.items()]
    return np.asarray(np.sum(true, axis=0) / sum(coughs.values()))


def _by_date(hours: Hours, weights: Reals, worth: Reals) -> _Days:
    def by_day(column: Reals | Integers) -> Reals:
        return np.asarray(np.bincount(hours.day, weights * column), np.float64)

    time = by_day(hours.monitored)
    daily = np.sum(
        [
            _true_coughs(rates, np.column_stack([by_day(column) for column in table.T]))
            for rates, table in hours.counted.items()
        ],
        axis=0,
    )
    shares = time / time.sum()
    rate = daily.sum(axis=0) / time.sum()
    # One cough more, so that a period with none is not certain.
    in_bouts = _BOUT_DISPERSION * (weights**2 @ _counted(hours) + 1) * (worth / time.sum()) ** 2
    return _Days(shares, rate, daily / time.sum() - np.outer(shares, rate), in_bouts)


def _true_coughs(rates: CountRates, table: Reals) -> Reals:
    """For each day and plausible wearer. False coughs hide only among those that nobody heard."""
    true = np.asarray(unclipped_coughs(rates, table[:, : len(COUNTED_AS)]), np.float64)
    if table.shape[1] != BANDED_COLUMNS or not table[:, _HEARD_COUGHS].any():
        return true
    counted, heard = table[:, 0], table[:, _HEARD_COUGHS]
    checked = np.full(len(table), heard.sum() / counted.sum())  # for a day with no cough left
    np.divide(heard, counted, out=checked, where=counted > 0)
    if_none_false = unclipped_coughs(rates, np.outer(counted, [1, 0, 0]))
    return np.asarray(true + checked[:, None] * (if_none_false - true))


def _correlation(periods: Sequence[_Days]) -> float:
    """How much a day leans on the one before, from both periods and from what is assumed."""
    total, weight = _ASSUMED_CORRELATION * _ASSUMED_PAIRS, float(_ASSUMED_PAIRS)
    for shares, rate, residuals, _ in periods:
        errors, squares = residuals.mean(axis=1), float(shares @ shares)
        neighbours = float(shares[1:] @ shares[:-1]) / squares  # 0 if no two days are in a row
        if neighbours and not np.allclose(errors, 0, atol=1e-5 * abs(rate.mean())):
            seen = float(errors[1:] @ errors[:-1] / (errors @ errors)) / neighbours
            # Days that are measured from their own mean look less alike than they are.
            bias = (1 + 3 * _ASSUMED_CORRELATION) * squares
            pairs = neighbours / squares
            total, weight = total + pairs * (seen + bias), weight + pairs
    return float(np.clip(total / weight, *_CORRELATIONS))


def _error(period: _Days, correlation: float) -> tuple[Reals, float]:
    """The standard error of each plausible wearer's rate, and the degrees of freedom."""
    shares, rate, residuals, in_bouts = period
    days = 1 / float(shares @ shares)  # fewer than the dates, if some were barely monitored
    lags = np.abs(np.arange(1 - len(shares), len(shares)))
    # The share of one day's variance that stays in the mean: 1 / days, if there were no runs.
    kept = float(np.correlate(shares, shares, "full") @ correlation**lags)
    seen = (residuals**2).T @ (1 / np.maximum(1 - shares, 1e-6))
    # Runs make the mean less sure, and also hide some of the spread about it.
    seen *= kept * (days - 1) / max(1 - kept, 1e-6)
    usual = _LEAST_INFLATION * in_bouts + kept * (_USUAL_DAY_SPREAD * rate.clip(0)) ** 2
    freedom = days - 1 + _USUAL_DAYS
    variance = ((days - 1) * seen + _USUAL_DAYS * usual) / freedom
    return np.sqrt(np.maximum(variance, _LEAST_INFLATION * in_bouts)), freedom


def _with_luck(rates: Reals, errors: Reals, freedoms: Reals) -> Reals:
    """The usual rates that could have given these. Shape (2, _LUCKS, DRAWS).

    Luck acts on the log scale, which turns into the plain one as a rate nears zero.
    """
    luck = _student(round(freedoms.sum()))
    scales = np.maximum(rates, errors)[:, None]
    return np.asarray(rates[:, None] + scales * np.expm1(luck * errors[:, None] / scales))


@functools.lru_cache(maxsize=64)
def _student(freedom: int) -> Reals:
    """The same draws at every call, so that an answer does not move when it is asked again."""
    random, size = np.random.RandomState(0), _LUCKS * DRAWS
    draws = stdtrit(freedom, (np.arange(size) + 0.5) / size)
    return np.array([random.permutation(draws) for _ in range(2)]).reshape(2, _LUCKS, DRAWS)
