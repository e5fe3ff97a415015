"""A wearer's days, each with what was heard and what the diary says of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import Estimate, estimate_counts
from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.reports.changes.treatments import last_day, treatments
from coughsure.cp_service.reports.totals.clock import milliseconds
from coughsure.cp_service.reports.totals.overlaps import counted_modes
from coughsure.cp_service.reports.totals.summary import TRIGGER_WARNING, Period, Summary, summarise
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Mark, Mode, Wearer
from coughsure.cp_service.store.views.summaries import Watch, watches


class Part(NamedTuple):
    """The waking or the sleeping hours of one date."""

    monitored_hours: float
    cough_rate: Estimate | None


@dataclass(frozen=True)
class Day:
    summary: Summary  # of the span that the day was asked for in
    period: Period
    modes: list[Mode]
    awake: Part
    asleep: Part
    severity: int | None
    treatments: list[Mark]  # those of the latest date, up to this one, on which any began
    is_treated: bool = False  # whether any treatment was being taken

    @property
    def is_whole(self) -> bool:
        """False for today, and for a day that the span cuts. It says nothing of monitoring."""
        return _begins_a_date(self.period.start) and _begins_a_date(self.period.end)

    @property
    def warnings(self) -> list[str]:
        """The span's warnings, with that about trigger mode only on the days that used it."""
        if not self.period.monitored_hours:
            return []
        is_triggered = Mode.TRIGGER in self.modes
        return [text for text in self.summary.warnings if is_triggered or text != TRIGGER_WARNING]


def days(
    session: Session, wearer: Wearer, since: datetime, until: datetime, confidence: float
) -> Iterator[Day]:
    """Each of the wearer's dates in the span, as far as it has happened."""
    until = min(until, datetime.now(UTC))
    if until <= since:
        return
    summary = summarise(session, wearer, since=since, until=until, confidence=confidence)
    dates = [period.start.date() for period in summary.days]
    severities = diary.severities(session, wearer.id, dates[0], dates[-1])
    marks = treatments(session, wearer.id)
    terms = [(mark.day, last_day(mark, marks) or date.max) for mark in marks]
    is_asleep = np.array([hour.start.hour in summary.sleep_hours for hour in summary.hours])
    modes = _modes(watches(session, wearer.id, since, until), summary.days)
    parts = _parts(summary, ~is_asleep), _parts(summary, is_asleep)
    for day, period, own, awake, asleep in zip(dates, summary.days, modes, *parts, strict=True):
        began = max((mark.day for mark in marks if mark.day <= day), default=None)
        latest = [mark for mark in marks if mark.day == began]
        is_treated = any(first <= day <= last for first, last in terms)
        yield Day(summary, period, own, awake, asleep, severities.get(day), latest, is_treated)


def _parts(summary: Summary, is_chosen: NDArray[np.bool_]) -> Iterator[Part]:
    """Each day's chosen hours, taken together."""
    hour_starts = milliseconds(hour.start for hour in summary.hours)
    firsts = hour_starts.searchsorted(milliseconds(day.start for day in summary.days))
    counted = {
        rates: np.add.reduceat(table * is_chosen[:, None], firsts)
        for rates, table in summary.counted.items()
    }
    counts = estimate_counts(counted, summary.confidence)[COUGH]
    monitored = np.array([hour.monitored_hours for hour in summary.hours]) * is_chosen
    for count, hours in zip(counts, np.add.reduceat(monitored, firsts).tolist(), strict=True):
        yield Part(hours, Estimate._make(number / hours for number in count) if hours else None)


def _modes(watched: Sequence[Watch], periods: Sequence[Period]) -> Iterator[list[Mode]]:
    starts, ends = np.array([watch[:2] for watch in watched]).reshape(-1, 2).T
    for period in periods:
        edges = milliseconds([period.start, period.end])
        during = np.flatnonzero((starts < edges[1]) & (ends > edges[0]))
        yield counted_modes([watched[index] for index in during.tolist()], edges)


def _begins_a_date(time: datetime) -> bool:
    # Not always 00:00, which some zones skip when their clocks go forward.
    just_before = time.astimezone(UTC) - timedelta.resolution
    return just_before.astimezone(time.tzinfo).date() != time.date()
