"""How much a cough rate changed between two periods, with an interval.

Hours are compared only with hours of their own kind. Whole days are the unit of chance, since
coughs come in bouts and days differ. Each plausible wearer of `estimates` has their own false
coughs taken off both periods, and their share of missed coughs cancels in the ratio.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from coughsure.cp_service.model.counting.estimates import DRAWS, CountRates, unclipped_coughs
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
# A bad day tends to follow a bad day. This is (1 + r) / (1 - r), for a correlation of 0.2.
_RUN_INFLATION = 1.5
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
    rates, errors, freedoms = zip(
        *(_rate(*own, worth) for own in zip(periods, weights, strict=True)), strict=True
    )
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


def _rate(hours: Hours, weights: Reals, worth: Reals) -> tuple[Reals, Reals, float]:
    """Each plausible wearer's rate and its standard error, then the degrees of freedom."""

    def by_day(column: Reals | Integers) -> Reals:
        return np.asarray(np.bincount(hours.day, weights * column), np.float64)

    time = by_day(hours.monitored)
    daily = np.sum(
        [
            unclipped_coughs(rates, np.column_stack([by_day(column) for column in table.T]))
            for rates, table in hours.counted.items()
        ],
        axis=0,
    )
    shares = time / time.sum()
    days = 1 / (shares @ shares)  # fewer than the dates, if some were barely monitored
    rate = daily.sum(axis=0) / time.sum()
    residuals = daily / time.sum() - np.outer(shares, rate)
    seen = (residuals**2).T @ (1 / np.maximum(1 - shares, 1e-6))
    # One cough more, so that a period with none is not certain.
    in_bouts = _BOUT_DISPERSION * (weights**2 @ _counted(hours) + 1) * (worth / time.sum()) ** 2
    usual = in_bouts + (_USUAL_DAY_SPREAD * rate) ** 2 / days
    freedom = days - 1 + _USUAL_DAYS
    variance = np.maximum(((days - 1) * seen + _USUAL_DAYS * usual) / freedom, in_bouts)
    return rate, np.sqrt(_RUN_INFLATION * variance), freedom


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
