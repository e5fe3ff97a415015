"""The wearer's own night and week, made for a phone. `own.py` has *My data*."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint, Schema, fields
from flask import Response, render_template, request

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.faults.interruptions import interruptions
from coughsure.cp_service.reports.nights.night import Night
from coughsure.cp_service.reports.totals.summary import summarise
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import MarkKind, Role, Wearer
from coughsure.cp_service.web.access.auth import caller, require_wearer
from coughsure.cp_service.web.api import diary as diary_api
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.geometry import rate_chart
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.cp_service.web.pages.common.queries import WEEK, DayQuery, load, read_query
from coughsure.cp_service.web.pages.common.wording import day_name
from coughsure.cp_service.web.pages.results.nights import latest_night, night_shown, night_span

blueprint = APIBlueprint("patient", __name__, url_prefix="/me", enable_openapi=False)

_DAY = timedelta(days=1)
_STILL_RUNNING = timedelta(minutes=2)  # A phone reports far more often than this.
_DAYTIME = range(6, 18)


class _SeverityForm(Schema):
    score = fields.Integer(required=True)


@blueprint.get("/night")
@page_for(Role.WEARER)
def night() -> str:
    query = read_query(DayQuery)
    if (own := _own()).results_hidden:
        return _hidden()
    wearer, now = require_wearer(own.id, "view a night"), datetime.now(UTC)
    with database().read() as session:
        shown = night_shown(session, wearer, query)
        stops = interruptions(session, wearer, *night_span(wearer, shown["day"]), now)
    heading = _heading(wearer, shown["day"], shown["night"], now)
    return render_template("patient_night.html", heading=heading, stops=stops, **shown)


@blueprint.get("/week")
@page_for(Role.WEARER)
def week() -> str:
    if (own := _own()).results_hidden:
        return _hidden()
    wearer = require_wearer(own.id, "view the week")
    today, zone = diary.today(wearer), ZoneInfo(wearer.time_zone)
    first = today - (WEEK - 1) * _DAY
    since, until = (datetime.combine(edge, time(), zone) for edge in (first, today + _DAY))
    with database().read() as session:
        summary = summarise(
            session, wearer, since=since, until=until, confidence=DEFAULT_CONFIDENCE
        )
        marks = diary.marks(session, wearer.id)
        severities = diary.severities(session, wearer.id, first, today)
    earlier = [mark for mark in marks if mark.kind is MarkKind.TREATMENT and mark.day < first]
    return render_template(
        "patient_week.html",
        wearer=wearer,
        summary=summary,
        chart=rate_chart(summary.days),
        marks=[mark for mark in marks if first <= mark.day <= today],
        earlier_treatment=max(earlier, key=lambda mark: mark.day, default=None),
        severities=severities,
    )


@blueprint.get("/upload")
@page_for(Role.WEARER)
def upload() -> Response:
    """An address that names nobody, for the tab bar."""
    return see("uploads.overview", wearer_id=_own().id)


@blueprint.post("/severity")
@page_for(Role.WEARER)
def log_severity() -> Response:
    """For the day of the tap, since the page may have stood open since yesterday."""
    score = load(_SeverityForm, request.form.to_dict())["score"]
    diary_api.log_severity(_own().id, diary.today(_own()), score)
    back = "patient.week" if request.form.get("back") == "patient.week" else "patient.night"
    return see(back, _anchor="severity")


def _own() -> Wearer:
    return caller().wearers[0]


def _hidden() -> str:
    """It still tells of a night that broke off, which says nothing of coughs."""
    wearer = require_wearer(_own().id, "view monitored time")
    with database().read() as session:
        span = night_span(wearer, latest_night(session, wearer))
        stops = interruptions(session, wearer, *span, datetime.now(UTC))
    return render_template("patient_hidden.html", wearer=wearer, stops=stops)


def _heading(wearer: Wearer, day: date, night: Night | None, now: datetime) -> str:
    today, dated = diary.today(wearer), f"The night of {day_name(day)}"
    if night is None or night.started_at is None:
        return "Last night" if today - day <= _DAY else dated
    start = night.started_at.astimezone(ZoneInfo(wearer.time_zone))
    end = (start.astimezone(UTC) + timedelta(seconds=night.duration_s)).astimezone(start.tzinfo)
    is_daytime = start.date() == end.date() == today and start.hour in _DAYTIME
    if now - end < _STILL_RUNNING:
        return "Today so far" if is_daytime else "Tonight so far"
    if is_daytime:
        return "Today"
    return {today: "This evening", today - _DAY: "Last night"}.get(day, dated)
