"""A study's two tidy tables: a row for each wearer and day, and for each wearer and treatment."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.counting.sufficiency import is_too_little
from coughsure.cp_service.reports.changes.comparison import Comparison
from coughsure.cp_service.reports.changes.daily import Day, days
from coughsure.cp_service.reports.changes.treatments import treatments
from coughsure.cp_service.reports.changes.verdicts import Verdict, judge
from coughsure.cp_service.reports.totals.clock import EARLIEST, LATEST
from coughsure.cp_service.store.people.diary import severities, today
from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.store.views.summaries import watches

Row = dict[str, object]  # A column that is left out is unknown.

_ENDS = ("", "_low", "_high")
DAY_COLUMNS = (
    *("wearer_id", "simulated", "date", "time_zone", "whole_day", "monitored_hours", "mode"),
    *(figure + end for figure in ("cough_rate", "coughs", "sneezes") for end in _ENDS),
    *("coughs_clear", "coughs_possible"),
    *("awake_hours", *(f"awake_cough_rate{end}" for end in _ENDS)),
    *("asleep_hours", *(f"asleep_cough_rate{end}" for end in _ENDS)),
    *("severity", "treatment", "treatment_day", "confidence", "warnings"),
    *("coughs_counted", "sneezes_counted", "bouts_counted"),
    *(f"{part}too_little_monitoring" for part in ("", "awake_", "asleep_")),
    "on_treatment",
)
CHANGE_COLUMNS = (
    *("wearer_id", "simulated", "treatment", "treatment_date"),
    *(f"change{end}" for end in _ENDS),
    *("response", "reason"),
    *(
        f"{side}_{figure}"
        for side in ("before", "after")
        for figure in ("first", "last", "days", "hours", "cough_rate")
    ),
    *("confidence", "warnings"),
    *("last_day", "planned_days", "so_far", "more_days", "baseline", "rose_from_zero"),
)
_DAY = timedelta(days=1)
_LONGEST_GAP = timedelta(days=366)
_DAYS_AT_ONCE = timedelta(days=180)


def day_rows(
    session: Session, wearer: Wearer, since: datetime, until: datetime, confidence: float
) -> Iterator[Row]:
    return map(_day_row, days(session, wearer, since, until, confidence))


def history_rows(
    session: Session, wearer: Wearer, first: date, last: date, confidence: float
) -> Iterator[Row]:
    """The wearer's days from their earliest record to their latest, within `first` and `last`."""
    last = min(last, today(wearer))
    if last < first:
        return
    zone = ZoneInfo(wearer.time_zone)
    known = sorted(day for day in _recorded_dates(session, wearer) if first <= day <= last)
    for start, end in _stretches(known or [last]):
        since, until = (datetime.combine(day, time(), zone) for day in (start, end + _DAY))
        yield from day_rows(session, wearer, max(since, EARLIEST), until, confidence)


def change_rows(session: Session, wearer: Wearer, confidence: float) -> Iterator[Row]:
    """A row for each treatment, or one that says that there is none."""
    who: Row = {"wearer_id": wearer.id, "simulated": int(wearer.simulated)}
    marks = treatments(session, wearer.id)
    if not marks:
        yield who | {"reason": "No treatment is marked."}
    for mark in marks:
        yield who | _verdict_row(judge(session, wearer, mark, marks, today(wearer), confidence))


def _recorded_dates(session: Session, wearer: Wearer) -> set[date]:
    zone = ZoneInfo(wearer.time_zone)
    now = datetime.now(zone)
    moments = {
        min(moment / 1000, now.timestamp())
        for watch in watches(session, wearer.id, EARLIEST, now)
        for moment in (watch.start, watch.end - 1)
    }
    return {
        *(datetime.fromtimestamp(moment, zone).date() for moment in moments),
        *severities(session, wearer.id, EARLIEST.date(), LATEST.date()),
        *(mark.day for mark in treatments(session, wearer.id)),
    }


def _stretches(dates: Sequence[date]) -> Iterator[tuple[date, date]]:
    """Short runs that cover the sorted dates and the gaps between them.

    A very long gap is skipped, so that one stray date does not add decades of empty rows.
    """
    first = dates[0]
    for day, following in zip(dates, [*dates[1:], date.max], strict=True):
        if following - day > _LONGEST_GAP:
            while first <= day:
                yield first, min(day, first + _DAYS_AT_ONCE - _DAY)
                first += _DAYS_AT_ONCE
            first = following


def _day_row(day: Day) -> Row:
    summary, period = day.summary, day.period
    row: Row = {
        "wearer_id": summary.wearer_id,
        "simulated": int(summary.simulated),
        "date": period.start.date(),
        "time_zone": summary.time_zone,
        "whole_day": int(day.is_whole),
        "monitored_hours": period.monitored_hours,
        "mode": "|".join(day.modes),
        **_with_interval("cough_rate", period.cough_rate_estimate),
        **_with_interval("coughs", period.cough_estimate),
        **_with_interval("sneezes", period.sneeze_estimate),
        "awake_hours": day.awake.monitored_hours,
        **_with_interval("awake_cough_rate", day.awake.cough_rate),
        "asleep_hours": day.asleep.monitored_hours,
        **_with_interval("asleep_cough_rate", day.asleep.cough_rate),
        "severity": day.severity,
        "confidence": summary.confidence,
        "warnings": " ".join(day.warnings),
        "too_little_monitoring": int(period.too_little_monitoring),
        "awake_too_little_monitoring": int(is_too_little(day.awake.monitored_hours)),
        "asleep_too_little_monitoring": int(is_too_little(day.asleep.monitored_hours)),
        "on_treatment": int(day.is_treated),
    }
    if period.monitored_hours:
        row["coughs_clear"], row["coughs_possible"] = period.coughs
        row["bouts_counted"] = period.bouts_counted
    for name, own in (("coughs", period.cough_estimate), ("sneezes", period.sneeze_estimate)):
        row[f"{name}_counted"] = own and own.counted
    if day.treatments:
        row["treatment"] = "; ".join(mark.text for mark in day.treatments)
        row["treatment_day"] = (period.start.date() - day.treatments[0].day).days
    return row


def _verdict_row(verdict: Verdict) -> Row:
    mark = verdict.course.mark
    return _change_row(verdict.comparison) | {
        "treatment": mark.text,
        "treatment_date": mark.day,
        "last_day": verdict.course.last_day,
        "planned_days": mark.planned_days,
        "so_far": int(verdict.is_so_far),
        "more_days": verdict.more_days,
        "baseline": verdict.course.baseline.kind.value,
        "warnings": " ".join(verdict.warnings),
    }


def _change_row(result: Comparison) -> Row:
    row: Row = {
        "response": result.response,
        "reason": result.reason,
        "confidence": result.confidence,
        "rose_from_zero": int(result.rose_from_zero),
    }
    if change := result.change:
        row |= {"change": change.estimate, "change_low": change.low, "change_high": change.high}
    for name, side in (("before", result.before), ("after", result.after)):
        row |= {
            f"{name}_first": side.first,
            f"{name}_last": side.last,
            f"{name}_days": side.days,
            f"{name}_hours": side.hours,
            f"{name}_cough_rate": side.rate,
        }
    return row


def _with_interval(name: str, own: Estimate | None) -> Row:
    return {name: own.estimate, f"{name}_low": own.low, f"{name}_high": own.high} if own else {}
