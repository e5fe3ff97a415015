"""A wearer's cough rate in one period against an earlier one."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.change import Change, Finding, Hours, measure_change
from coughsure.cp_service.model.counting.estimates import CountRates
from coughsure.cp_service.reports.changes.model_changes import Terms, model_warning
from coughsure.cp_service.reports.totals.clock import (
    MAX_SPAN,
    MonitoredTime,
    check_span,
    hour_edges,
    milliseconds,
)
from coughsure.cp_service.reports.totals.counted import counted_by_hour
from coughsure.cp_service.reports.totals.overlaps import overridden_ids
from coughsure.cp_service.store.tables import Mode, Wearer
from coughsure.cp_service.store.views import summaries
from coughsure.cp_service.store.views.summaries import Integers
from coughsure.features.support.errors import CoughsureError

TREATMENT_DAYS = 14
RECENT_DAYS, EARLIER_DAYS = 7, 14
CAVEATS = (
    "A change after a treatment need not be its effect: coughs also ease by themselves, and "
    "treatments tend to start on the worst days.",
    "The interval allows for bouts, for days that differ, and for missed and false coughs at "
    "rates that stay the same. Another device, another room or other people's coughs can pass "
    "for a change.",
)
_TRIGGER_WARNING = (
    "In trigger mode only coughs that come with a hand motion are heard, so a change of habit "
    "can pass for a change in coughing."
)
_DAY = timedelta(days=1)
_CLOCK_HOURS = 24
_YEARS = range(1971, 3000)


class Dates(NamedTuple):
    """Dates on the wearer's clock, both included."""

    first: date
    last: date


@dataclass(frozen=True)
class Side:
    """One period, and the part of it that has its like in the other."""

    first: date
    last: date
    days: int
    hours: float
    counted: int
    rate: float | None  # estimated coughs an hour


@dataclass(frozen=True)
class Comparison:
    wearer_id: str
    simulated: bool
    confidence: float
    before: Side
    after: Side
    change: Change | None
    reason: str | None  # why there is no change
    warnings: list[str]
    rose_from_zero: bool = False  # a sure rise, which has no `change`

    @property
    def response(self) -> str | None:
        """Whether a fall of 30% is "shown", "ruled out" or still "open"."""
        return self.change.response if self.change else None


def around(start: date, today: date, *, ended: date | None = None) -> tuple[Dates, Dates]:
    """The fortnight before a treatment, and the latest whole days on it, up to a fortnight.

    Its first day is part untreated, and belongs to neither.
    """
    first = start + _DAY
    last = max(min(today, ended or today) - _DAY, first)
    before = Dates(start - TREATMENT_DAYS * _DAY, start - _DAY)
    return before, Dates(max(first, last - (TREATMENT_DAYS - 1) * _DAY), last)


def trend(session: Session, wearer: Wearer, today: date, confidence: float) -> Comparison:
    """The last week of whole days against the fortnight before it."""
    after = Dates(today - RECENT_DAYS * _DAY, today - _DAY)
    before = Dates(after.first - EARLIER_DAYS * _DAY, after.first - _DAY)
    return compare(session, wearer, before=before, after=after, confidence=confidence)


def compare(
    session: Session, wearer: Wearer, *, before: Dates, after: Dates, confidence: float
) -> Comparison:
    check_periods(before, after)
    earlier, later = periods = [_hours(session, wearer, dates) for dates in (before, after)]
    finding = measure_change(earlier, later, confidence)
    warnings = []
    if finding.change or finding.rose_from_zero:
        if of_models := _model_warning(session, wearer, {before: earlier, after: later}):
            warnings.append(of_models)
        if all(own.monitored[own.kind >= _CLOCK_HOURS].any() for own in periods):
            warnings.append(_TRIGGER_WARNING)
    return Comparison(
        wearer_id=wearer.id,
        simulated=wearer.simulated,
        confidence=confidence,
        before=Side(*before, **finding.before._asdict()),
        after=Side(*after, **finding.after._asdict()),
        change=finding.change,
        reason=finding.reason,
        warnings=warnings,
        rose_from_zero=finding.rose_from_zero,
    )


def findings_within(
    session: Session,
    wearer: Wearer,
    periods: Iterable[Dates],
    parts: Iterable[Collection[int]],
    confidence: float,
) -> Iterator[Finding]:
    """The change between two periods in each part of the day, given as hours of the clock."""
    earlier, later = (_hours(session, wearer, dates) for dates in periods)
    for part in parts:
        yield measure_change(_within(earlier, part), _within(later, part), confidence)


def _within(hours: Hours, clock_hours: Collection[int]) -> Hours:
    is_in = np.isin(hours.kind % _CLOCK_HOURS, list(clock_hours))
    counted = {rates: table * is_in[:, None] for rates, table in hours.counted.items()}
    return hours._replace(monitored=hours.monitored * is_in, counted=counted)


def check_periods(before: Dates, after: Dates) -> None:
    for name, (first, last) in (("before", before), ("after", after)):
        if first.year not in _YEARS or last.year not in _YEARS:
            raise CoughsureError(f"{name} must lie in the years {_YEARS[0]} to {_YEARS[-1]}")
        if last < first:
            raise CoughsureError(f"{name} ends on {last}, which is earlier than its start")
        if last - first >= MAX_SPAN - _DAY:
            raise CoughsureError(f"{name} must be at most {MAX_SPAN.days - 1} days long")
    if before.last >= after.first:
        raise CoughsureError("before must end earlier than after starts")


def _hours(session: Session, wearer: Wearer, dates: Dates) -> Hours:
    """Each clock hour twice: as listen mode heard it, then the rest that trigger mode heard."""
    span = span_of(wearer, dates)
    edges = hour_edges(*span, ZoneInfo(wearer.time_zone))
    edges_ms = milliseconds(edges)
    overridden = overridden_ids(session, wearer.id, *span)
    listened, monitored = _listened_and_monitored(session, wearer, span)
    listened_ms, monitored_ms = listened.between(edges_ms), monitored.between(edges_ms)
    whole = counted_by_hour(session, wearer.id, span, monitored, edges_ms, overridden)
    by_listening = whole
    if (listened_ms != monitored_ms).any():
        by_listening = counted_by_hour(session, wearer.id, span, listened, edges_ms, overridden)
    in_listening: dict[CountRates, Integers] = defaultdict(
        lambda: np.zeros((len(edges), 3), np.int64), by_listening
    )
    clock = np.array([start.hour for start in edges[:-1]])
    return Hours(
        day=np.tile([(start.date() - dates.first).days for start in edges[:-1]], 2),
        kind=np.concatenate([clock, clock + _CLOCK_HOURS]),
        monitored=np.concatenate([listened_ms, monitored_ms - listened_ms]) / 3_600_000,
        counted={
            rates: np.vstack([in_listening[rates][:-1], (table - in_listening[rates])[:-1]])
            for rates, table in whole.items()
        },
    )


def _model_warning(session: Session, wearer: Wearer, periods: dict[Dates, Hours]) -> str | None:
    used = (summaries.model_ids(session, wearer.id, *span_of(wearer, dates)) for dates in periods)
    if len(set().union(*used)) < 2:  # the usual case, which then reads no event's time
        return None
    earlier, later = (hours.kind[hours.monitored > 0] for hours in periods.values())
    kinds = np.intersect1d(earlier, later)
    terms = (
        _terms(session, wearer, dates, np.isin(hours.kind, kinds))
        for dates, hours in periods.items()
    )
    return model_warning(*terms)


def _terms(session: Session, wearer: Wearer, dates: Dates, is_compared: NDArray[np.bool_]) -> Terms:
    """Only of the sounds that the comparison uses. `is_compared` has the rows of `_hours`."""
    span = span_of(wearer, dates)
    edges = hour_edges(*span, ZoneInfo(wearer.time_zone))
    edges_ms = milliseconds(edges)
    overridden = overridden_ids(session, wearer.id, *span)
    listened, monitored = _listened_and_monitored(session, wearer, span)
    terms = {}
    for model_id, kinds in summaries.starts_by_model(session, wearer.id, *span, overridden).items():
        times = np.concatenate(kinds)
        hours = edges_ms.searchsorted(times, "right") - 1
        rows = np.where(listened.holds(times), hours, hours + len(edges) - 1)
        if len(used := hours[monitored.holds(times) & is_compared[rows]]):
            terms[model_id] = edges[used.min()].date(), edges[used.max()].date()
    return terms


def span_of(wearer: Wearer, dates: Dates) -> tuple[datetime, datetime]:
    zone = ZoneInfo(wearer.time_zone)
    return check_span(
        *(datetime.combine(day, time(), zone) for day in (dates.first, dates.last + _DAY))
    )


def _listened_and_monitored(
    session: Session, wearer: Wearer, span: tuple[datetime, datetime]
) -> tuple[MonitoredTime, MonitoredTime]:
    watches = summaries.watches(session, wearer.id, *span)
    listened = MonitoredTime(watch[:2] for watch in watches if watch.mode is Mode.LISTEN)
    return listened, MonitoredTime(watch[:2] for watch in watches)
