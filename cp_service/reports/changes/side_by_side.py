"""Two periods next to each other: their rates, bouts, hours of the day and severity."""

from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.change import Change
from coughsure.cp_service.model.counting.estimates import Estimate, estimate_counts
from coughsure.cp_service.model.counting.sufficiency import is_too_little
from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.reports.changes.comparison import (
    Comparison,
    Dates,
    findings_within,
    span_of,
)
from coughsure.cp_service.reports.totals.summary import Period, Summary, summarise
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Wearer

_CLOCK = range(24)


class Rates(NamedTuple):
    """Each rate is its period's own, as in a summary. The change is of like hours."""

    before: Estimate | None
    after: Estimate | None
    change: Change | None
    rose_from_zero: bool


class Plain(NamedTuple):
    """Figures that have no interval."""

    before: float | None
    after: float | None

    @property
    def difference(self) -> float | None:
        return None if self.before is None or self.after is None else self.after - self.before

    @property
    def change(self) -> float | None:
        return self.after / self.before - 1 if self.before and self.after is not None else None


@dataclass(frozen=True)
class SideBySide:
    hours: tuple[float, float]  # monitored
    whole: Rates
    awake: Rates
    asleep: Rates
    bouts: Plain  # an hour
    profile: list[Plain]  # coughs an hour, for each hour of the clock
    severity: Plain  # the mean
    severity_days: tuple[int, int]


def side_by_side(session: Session, wearer: Wearer, compared: Comparison) -> SideBySide:
    periods = [Dates(side.first, side.last) for side in (compared.before, compared.after)]
    first, second = (
        summarise(session, wearer, since=since, until=until, confidence=compared.confidence)
        for since, until in (span_of(wearer, dates) for dates in periods)
    )
    parts = set(_CLOCK) - wearer.sleep_hours, wearer.sleep_hours
    awake, asleep = findings_within(session, wearer, periods, parts, compared.confidence)
    earlier, later = (diary.severities(session, wearer.id, *dates).values() for dates in periods)
    return SideBySide(
        hours=(first.total.monitored_hours, second.total.monitored_hours),
        whole=Rates(
            first.total.known_rate,
            second.total.known_rate,
            compared.change,
            compared.rose_from_zero,
        ),
        awake=Rates(
            first.day.known_rate, second.day.known_rate, awake.change, awake.rose_from_zero
        ),
        asleep=Rates(
            first.night.known_rate, second.night.known_rate, asleep.change, asleep.rose_from_zero
        ),
        bouts=Plain(_bout_rate(first.total), _bout_rate(second.total)),
        profile=list(map(Plain, _profile(first), _profile(second))),
        severity=Plain(*(fmean(scores) if scores else None for scores in (earlier, later))),
        severity_days=(len(earlier), len(later)),
    )


def _bout_rate(period: Period) -> float | None:
    return None if period.too_little_monitoring else period.bouts_counted / period.monitored_hours


def _profile(summary: Summary) -> list[float | None]:
    is_at = np.equal.outer(_CLOCK, [hour.start.hour for hour in summary.hours]).astype(np.int64)
    counted = {rates: is_at @ table for rates, table in summary.counted.items()}
    counts = estimate_counts(counted, summary.confidence)[COUGH]
    monitored = is_at @ [hour.monitored_hours for hour in summary.hours]
    return [
        None if is_too_little(hours) else count.estimate / hours
        for count, hours in zip(counts, monitored.tolist(), strict=True)
    ]
