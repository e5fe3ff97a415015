"""A wearer's treatments, and the periods by which each is judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.change import LEAST_DAYS
from coughsure.cp_service.reports.changes.comparison import TREATMENT_DAYS, Dates, around
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Mark, MarkKind, Wearer
from coughsure.cp_service.store.views.summaries import watches

LEAST_BREAK_DAYS = 7  # A shorter break between treatments is no baseline.
_DAY = timedelta(days=1)


class BaselineKind(StrEnum):
    UNTREATED = "untreated"  # the days just before it
    BREAK = "break"  # the days since another treatment ended
    BEFORE_EARLIER = "before earlier"  # the baseline of a treatment that it follows at once
    ON_EARLIER = "on earlier"  # the days just before it, in which another was taken


class Baseline(NamedTuple):
    dates: Dates
    kind: BaselineKind
    other: Mark | None = None  # the treatment that `kind` speaks of


@dataclass(frozen=True)
class Course:
    """One treatment among the wearer's others."""

    mark: Mark
    last_day: date | None  # as given, or else the eve of the next treatment
    baseline: Baseline
    after: Dates
    is_closed: bool  # It has ended or another has begun, so no day can join `after`.
    has_baseline: bool  # with monitoring on enough days


def treatments(session: Session, wearer_id: str) -> list[Mark]:
    return [mark for mark in diary.marks(session, wearer_id) if mark.kind is MarkKind.TREATMENT]


def last_day(mark: Mark, marks: Sequence[Mark]) -> date | None:
    """A treatment with no end of its own lasts until the next one begins."""
    return mark.last_day or _eve_of_next(mark, marks)


def course_of(
    session: Session, wearer: Wearer, mark: Mark, marks: Sequence[Mark], today: date
) -> Course:
    """The later period ends with the monitoring, so a result stays once the device is back."""
    ends = [end for end in (mark.last_day, _eve_of_next(mark, marks)) if end]
    last = min([today - _DAY, *ends])
    is_closed = last in ends
    last = max(_monitored_dates(session, wearer, Dates(mark.day, last)), default=last)
    usual, after = around(mark.day, today, ended=last + _DAY)

    def is_monitored(dates: Dates) -> bool:
        return len(_monitored_dates(session, wearer, dates)) >= LEAST_DAYS

    baseline = _baseline(mark, marks)
    has_baseline = is_monitored(baseline.dates)
    if not has_baseline and baseline.kind is BaselineKind.BEFORE_EARLIER and is_monitored(usual):
        # Monitoring began during the earlier treatment, which is then all there is to go by.
        previous = _previous(mark, marks)
        baseline, has_baseline = Baseline(usual, BaselineKind.ON_EARLIER, previous), True
    return Course(mark, last_day(mark, marks), baseline, after, is_closed, has_baseline)


def _eve_of_next(mark: Mark, marks: Sequence[Mark]) -> date | None:
    return min((own.day - _DAY for own in marks if own.day > mark.day), default=None)


def _previous(mark: Mark, marks: Sequence[Mark]) -> Mark | None:
    """Of those that began earlier, the one that was taken last."""
    earlier = [own for own in marks if own.day < mark.day]
    if not earlier:
        return None
    # Only the latest to begin can have lasted longest without an end of its own.
    rivals = [own for own in earlier if own.last_day or own.day == earlier[-1].day]
    return max(reversed(rivals), key=lambda own: own.last_day or mark.day - _DAY)


def _baseline(mark: Mark, marks: Sequence[Mark]) -> Baseline:
    """Walk back along treatments that replaced one another, to the days before the first."""
    first = mark
    while True:
        eve = first.day - _DAY
        dates = Dates(first.day - TREATMENT_DAYS * _DAY, eve)
        if (previous := _previous(first, marks)) is None:
            own = Baseline(dates, BaselineKind.UNTREATED)
            break
        ended = previous.last_day or eve
        if ended > first.day and first is mark:  # It was added to one that goes on.
            since = max(other.day for other in marks if other.day < mark.day) + _DAY
            dates = Dates(min(max(dates.first, since), eve), eve)
            return Baseline(dates, BaselineKind.ON_EARLIER, previous)
        if (eve - ended).days >= LEAST_BREAK_DAYS:
            own = Baseline(Dates(max(dates.first, ended + _DAY), eve), BaselineKind.BREAK, previous)
            break
        first = previous
    return own if first is mark else Baseline(own.dates, BaselineKind.BEFORE_EARLIER, first)


def _monitored_dates(session: Session, wearer: Wearer, dates: Dates) -> set[date]:
    """Those of the dates on which a stretch of monitoring began or ended."""
    if dates.last < dates.first:
        return set()
    zone = ZoneInfo(wearer.time_zone)
    since, until = (datetime.combine(day, time(), zone) for day in (dates.first, dates.last + _DAY))
    days = {
        datetime.fromtimestamp(min(moment / 1000, until.timestamp()), zone).date()
        for watch in watches(session, wearer.id, since, until)
        for moment in (watch.start, watch.end - 1)
    }
    return {min(max(day, dates.first), dates.last) for day in days}
