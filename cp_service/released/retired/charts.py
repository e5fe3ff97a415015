"""The geometry of a chart of clear and possible rates, kept for programs that draw it.

The pages draw estimates, with `geometry`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from coughsure.cp_service.reports.totals.summary import Period


class Bar(NamedTuple):
    period: Period
    left: float
    heights: tuple[float, float] | None  # clear and possible; None when unmonitored

    @property
    def is_mostly_unknown(self) -> bool:
        """A quiet half hour must not be drawn as a quiet day."""
        length_s = self.period.end.timestamp() - self.period.start.timestamp()
        return self.period.monitored_hours * 3600 < length_s / 2


class Chart(NamedTuple):
    bars: list[Bar]
    bar_width: float
    ticks: dict[str, float]  # each label's height


def rate_chart(periods: Sequence[Period]) -> Chart:
    # An axis of at least 1 keeps one stray cough from filling the chart.
    highest = max([1, *(period.cough_rate[1] for period in periods if period.cough_rate)])
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, highest)
    scale, width = 100 / float(ticks[-1]), 100 / len(periods)
    bars = []
    for number, period in enumerate(periods):
        rate = period.cough_rate
        heights = None if rate is None else (rate[0] * scale, rate[1] * scale)
        bars.append(Bar(period, number * width, heights))
    return Chart(bars, width, {f"{tick:g}": float(tick) * scale for tick in ticks})
