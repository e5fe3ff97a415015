"""A wearer's days, hours, sounds and report."""

from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint
from flask import render_template, request, url_for

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.cp_service.reports import comparison
from coughsure.cp_service.reports.clock_faults import clock_warnings
from coughsure.cp_service.reports.comparison import Comparison, Dates
from coughsure.cp_service.reports.device_faults import fault_warnings
from coughsure.cp_service.reports.overlaps import overridden_among
from coughsure.cp_service.reports.summary import CAVEATS, summarise
from coughsure.cp_service.store import diary
from coughsure.cp_service.store.events import list_events
from coughsure.cp_service.store.reviews import audible_among
from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.web.access.auth import CLINIC, READERS, caller, require_wearer
from coughsure.cp_service.web.api.answers import event_answer
from coughsure.cp_service.web.api.pagination import paginate
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.geometry import heat_map, rate_chart
from coughsure.cp_service.web.pages.guard import page_for
from coughsure.cp_service.web.pages.headline import headline
from coughsure.cp_service.web.pages.queries import (
    MAX_DAYS,
    ROWS_PER_PAGE,
    WEEK,
    DayQuery,
    PeriodQuery,
    read_query,
)
from coughsure.cp_service.web.pages.roster import wearers as wearers  # as released

blueprint = APIBlueprint("timeline", __name__, enable_openapi=False)

DAY = timedelta(days=1)


@blueprint.get("/wearers/<wearer_id>")
@page_for(*READERS)
def days(wearer_id: str) -> str:
    query = read_query(PeriodQuery)
    shown = _results(require_wearer(wearer_id, "view timeline"), query)
    return render_template("days.html", heat=heat_map(shown["summary"].hours), **shown)


@blueprint.get("/wearers/<wearer_id>/report")
@page_for(*READERS)
def report(wearer_id: str) -> str:
    query = read_query(PeriodQuery)
    shown = _results(require_wearer(wearer_id, "view report"), query)
    return render_template("report.html", made_at=datetime.now(UTC), **shown)


@blueprint.get("/wearers/<wearer_id>/day")
@page_for(*READERS)
def hours(wearer_id: str) -> str:
    query = read_query(DayQuery)
    wearer = require_wearer(wearer_id, "view events")
    shown = _results(wearer, query, day=query["day"] or query["last"] or diary.today(wearer))
    whole, confidence = shown["summary"].total, query["confidence"]
    with database().read() as session:
        fetch = partial(
            list_events,
            session,
            wearer_id,
            since=max(query["since"] or whole.start, whole.start),
            until=whole.end,
            after=query["cursor"],
            label=None if query["label"] == "all" else query["label"],
            significance=significance(confidence),
        )
        rows, cursor = paginate(fetch, ROWS_PER_PAGE, key=lambda row: [row.starts_at, row.id])
        kept = audible_among(session, rows)
        overridden = overridden_among(session, rows)
        events = [
            event_answer(row, confidence)
            | {"overridden": row.id in overridden}
            | {"has_picture": bool(row.features and row.features.spectrogram)}
            | {"can_review": caller().role in CLINIC and row.id in kept}
            for row in rows
        ]
    return render_template("hours.html", events=events, cursor=cursor, one_day=DAY, **shown)


def _results(wearer: Wearer, query: dict[str, Any], day: date | None = None) -> dict[str, Any]:
    """What every page about one wearer shows, for one `day` or else for the span in the query."""
    confidence, today = query["confidence"], diary.today(wearer)
    with database().read() as session:
        marks = diary.marks(session, wearer.id)
        lead = headline(session, wearer, marks, query)
        span = Dates(day, day) if day else _span(query, lead.comparison, today)
        since, until = (
            datetime.combine(edge, time(), ZoneInfo(wearer.time_zone))
            for edge in (span.first, span.last + DAY)
        )
        summary = summarise(session, wearer, since=since, until=until, confidence=confidence)
        severities = diary.severities(session, wearer.id, span.first, span.last)
        faults = fault_warnings(session, wearer, since, until) + clock_warnings(session, wearer)
    kept = {name: query[name] for name in PeriodQuery().fields if request.args.get(name)}
    return {
        "wearer": wearer,
        "query": query,
        "kept": kept,
        "link": partial(url_for, wearer_id=wearer.id, **kept),
        "lead": lead,
        "span": span,
        "hourly": day is not None,
        "summary": summary,
        "chart": rate_chart(summary.hours if day else summary.days),
        "marks": [mark for mark in marks if span.first <= mark.day <= span.last],
        "severities": severities,
        "notices": [*faults, *summary.warnings],
        "is_clinic": caller().role in CLINIC,
        "is_usual_confidence": confidence == DEFAULT_CONFIDENCE,
        "caveats": [*comparison.CAVEATS, *CAVEATS],
        "warning": coverage_warning(),
    }


def _span(query: dict[str, Any], compared: Comparison, today: date) -> Dates:
    """The days asked for, or else those of both periods, and up to today if that fits."""
    if query["days"] or query["last"]:
        last = query["last"] or today
        return Dates(last - ((query["days"] or WEEK) - 1) * DAY, last)
    periods, longest = (compared.before, compared.after), (MAX_DAYS - 1) * DAY
    first, last = min(own.first for own in periods), max(own.last for own in periods)
    if timedelta(0) <= today - first <= longest:
        last = today
    return Dates(max(first, last - longest), last)
