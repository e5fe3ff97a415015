"""The geometry of a wearer's charts, in percent of their width and height."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from coughsure.cp_service.model.counting.sufficiency import is_too_little
from coughsure.cp_service.reports.changes.side_by_side import Plain
from coughsure.cp_service.reports.totals.summary import Period

_HOURS_FOR_A_BAR = 6  # or half of a shorter period
_SHADES = 5


class Column(NamedTuple):
    """`kind` is "bar", "dot" for a barely monitored period, or None for too little to draw."""

    period: Period
    left: float
    kind: str | None
    height: float = 0  # over 100 for a dot that lies above the axis
    low: float = 0
    high: float = 0

    @property
    def is_mostly_unknown(self) -> bool:
        """A quiet half hour must not be drawn as a quiet day."""
        return _monitored_share(self.period) < 0.5


class Chart(NamedTuple):
    columns: list[Column]
    width: float  # of a column
    ticks: dict[str, float]  # each label's height

    def extent(self, first: date, last: date) -> tuple[float, float] | None:
        """The left and right edges of those of these days that the chart shows."""
        lefts = [own.left for own in self.columns if first <= own.period.start.date() <= last]
        return (lefts[0], lefts[-1] + self.width) if lefts else None


class Cell(NamedTuple):
    day: date
    hour: int
    rate: float
    shade: int


class HeatMap(NamedTuple):
    """An hour that was not monitored has no cell."""

    cells: list[Cell]
    shades: list[str]  # the rates that each stands for


class Profile(NamedTuple):
    scale: float  # the height of one cough an hour
    ticks: dict[str, float]


def profile_chart(hours: Sequence[Plain]) -> Profile:
    ticks = _round_steps(max([1, *(rate or 0 for hour in hours for rate in hour)]), 4)
    scale = 100 / ticks[-1]
    return Profile(scale, {f"{tick:g}": tick * scale for tick in ticks})


def rate_chart(periods: Sequence[Period]) -> Chart:
    kinds = [_kind(period) for period in periods]
    rates = [period.cough_rate_estimate for period in periods]
    drawn = [(kind, rate) for kind, rate in zip(kinds, rates, strict=True) if kind and rate]
    tops = [rate.high for kind, rate in drawn if kind == "bar"]
    # An axis of at least 1 keeps one stray cough from filling the chart.
    ticks = _round_steps(max([1, *(tops or [rate.estimate for _, rate in drawn])]), 6)
    scale, width = 100 / ticks[-1], 100 / len(periods)
    columns = [
        Column(period, number * width, kind, *(scale * end for end in (rate or ())[:3]))
        for number, (period, kind, rate) in enumerate(zip(periods, kinds, rates, strict=True))
    ]
    return Chart(columns, width, {f"{tick:g}": tick * scale for tick in ticks})


def heat_map(hours: Sequence[Period]) -> HeatMap:
    # The hour that comes twice when the clocks go back is one cell.
    totals = defaultdict[tuple[date, int], list[tuple[float, float]]](list)
    for hour in hours:
        if hour.cough_estimate:
            own = (hour.cough_estimate.estimate, hour.monitored_hours)
            totals[hour.start.date(), hour.start.hour].append(own)
    summed = {when: np.sum(own, axis=0).tolist() for when, own in totals.items()}
    rates = {
        when: coughs / time for when, (coughs, time) in summed.items() if not is_too_little(time)
    }
    # The worst hours share the darkest shade, so that one fit does not wash out all the rest.
    usual_most = float(np.quantile([0, *rates.values()], 0.95))
    steps = _round_steps(max(_SHADES, usual_most), _SHADES)[1:_SHADES]
    names = [f"{low:g}\N{EN DASH}{high:g}" for low, high in pairwise(steps)]
    cells = [Cell(*when, rate, bisect_right(steps, rate)) for when, rate in rates.items()]
    return HeatMap(cells, [f"Under {steps[0]:g}", *names, f"{steps[-1]:g} or more"])


def _kind(period: Period) -> str | None:
    if period.too_little_monitoring:
        return None
    is_enough = period.monitored_hours >= _HOURS_FOR_A_BAR or _monitored_share(period) >= 0.5
    return "bar" if is_enough else "dot"


def _monitored_share(period: Period) -> float:
    return period.monitored_hours * 3600 / (period.end.timestamp() - period.start.timestamp())


def _round_steps(highest: float, most: int) -> list[float]:
    return [float(step) for step in MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(0, highest)]
