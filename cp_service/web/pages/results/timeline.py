"""A wearer's days and report."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint
from flask import render_template

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.changes import comparison
from coughsure.cp_service.reports.changes.comparison import Comparison, Dates
from coughsure.cp_service.reports.changes.side_by_side import side_by_side
from coughsure.cp_service.reports.faults.clock_faults import clock_warnings
from coughsure.cp_service.reports.faults.device_faults import fault_warnings
from coughsure.cp_service.reports.totals.summary import CAVEATS, summarise
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.web.access.auth import CLINIC, READERS, caller, require_wearer
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.geometry import heat_map, profile_chart, rate_chart
from coughsure.cp_service.web.pages.common.guard import page_for
from coughsure.cp_service.web.pages.common.queries import (
    MAX_DAYS,
    WEEK,
    DayQuery,
    PeriodQuery,
    kept_in_links,
    read_query,
)
from coughsure.cp_service.web.pages.results.headline import headline
from coughsure.cp_service.web.pages.results.nights import day_page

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
    return day_page(require_wearer(wearer_id, "view events"), query)


def _results(wearer: Wearer, query: dict[str, Any]) -> dict[str, Any]:
    """What the overview and the report both show, for the span in the query."""
    confidence, today = query["confidence"], diary.today(wearer)
    with database().read() as session:
        marks = diary.marks(session, wearer.id)
        lead = headline(session, wearer, marks, query)
        sides = side_by_side(session, wearer, lead.comparison)
        span = _span(query, lead.comparison, today)
        since, until = (
            datetime.combine(edge, time(), ZoneInfo(wearer.time_zone))
            for edge in (span.first, span.last + DAY)
        )
        summary = summarise(session, wearer, since=since, until=until, confidence=confidence)
        severities = diary.severities(session, wearer.id, span.first, span.last)
        faults = fault_warnings(session, wearer, since, until) + clock_warnings(session, wearer)
    return {
        "wearer": wearer,
        "query": query,
        **kept_in_links(wearer.id, query),
        "lead": lead,
        "sides": sides,
        "profile": profile_chart(sides.profile),
        "span": span,
        "summary": summary,
        "chart": rate_chart(summary.days),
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
