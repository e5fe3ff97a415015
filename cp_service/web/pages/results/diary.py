"""A wearer's diary: treatments and notes, daily severity, and sleeping hours."""

from datetime import date, timedelta
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint, Schema, fields
from flask import Response, render_template, request

from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Role, Wearer
from coughsure.cp_service.web.access.auth import CLINIC, READERS, require_wearer
from coughsure.cp_service.web.api import diary as api
from coughsure.cp_service.web.api.people import change_settings
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.cp_service.web.pages.common.queries import load

blueprint = APIBlueprint(
    "diary", __name__, url_prefix="/wearers/<wearer_id>/diary", enable_openapi=False
)

_SEVERITY_DAYS = 14
_NOTICES = {
    "added": "Added to the diary.",
    "removed": "Removed from the diary.",
    "logged": "Your severity is saved.",
    "entered": "The severity is saved.",
    "planned": "The treatment's end and planned length are saved.",
    "sleep": "The sleeping hours are saved.",
}


class _SeverityForm(Schema):
    day = fields.Date(required=True)
    score = fields.Integer(load_default=None)


class _PlanForm(Schema):
    """A field that is left empty clears its value."""

    last_day = fields.Date(load_default=None)
    planned_days = fields.Integer(load_default=None)


class _SleepForm(Schema):
    sleep_from = fields.Integer(required=True)
    sleep_until = fields.Integer(required=True)


@blueprint.get("")
@page_for(*READERS)
def overview(wearer_id: str) -> str:
    wearer = require_wearer(wearer_id, "view the diary")
    today = diary.today(wearer)
    days = [today - timedelta(days=ago) for ago in range(_SEVERITY_DAYS)]
    with database().read() as session:
        marks = diary.marks(session, wearer_id)
        visits = diary.visit_severities(session, wearer_id, diary.FIRST_DAY, today)
        scores = diary.severities(session, wearer_id, min([*days, *visits]), today)
    # A visit stays in view, so that it can be checked and corrected.
    shown = {day: scores.get(day) for day in (*days, *visits)}
    return render_template(
        "diary.html",
        wearer=wearer,
        today=today,
        marks=marks,
        severities=dict(sorted(shown.items(), reverse=True)),
        visits=visits,
        max_planned=diary.MAX_PLANNED_DAYS,
        first_day=diary.FIRST_DAY,
        last_day=today + diary.PLANNING,
        max_length=diary.MAX_TEXT_LENGTH,
        notice=_NOTICES.get(request.args.get("done", "")),
    )


@blueprint.post("/marks")
@page_for(*CLINIC)
def add_mark(wearer_id: str) -> Response:
    api.add_mark(wearer_id, load(api.NewMark, _filled("day", "kind", "text")) | _plan())
    return see("diary.overview", wearer_id=wearer_id, done="added")


@blueprint.post("/marks/<uuid:mark_id>/plan")
@page_for(*CLINIC)
def change_plan(wearer_id: str, mark_id: UUID) -> Response:
    api.change_plan(wearer_id, mark_id, _plan())
    return see("diary.overview", wearer_id=wearer_id, done="planned")


@blueprint.post("/marks/<uuid:mark_id>/remove")
@page_for(*CLINIC)
def remove_mark(wearer_id: str, mark_id: UUID) -> Response:
    api.remove_mark(wearer_id, mark_id)
    return see("diary.overview", wearer_id=wearer_id, done="removed")


@blueprint.post("/severity")
@page_for(Role.WEARER)
def log_severity(wearer_id: str) -> Response:
    """An empty score removes the day's."""
    form = load(_SeverityForm, _filled("day", "score"))
    if form["score"] is None:
        api.remove_severity(wearer_id, form["day"])
        return see("diary.overview", wearer_id=wearer_id, done="removed")
    api.log_severity(wearer_id, form["day"], form["score"])
    if "to_results" in request.form:
        return see("timeline.days", wearer_id=wearer_id)
    return see("diary.overview", wearer_id=wearer_id, done="logged")


@blueprint.post("/visit-severity")
@page_for(*CLINIC)
def enter_severity(wearer_id: str) -> Response:
    """An empty score removes the day's."""
    form = load(_SeverityForm, _filled("day", "score"))
    api.enter_severity(wearer_id, form["day"], form["score"])
    done = "removed" if form["score"] is None else "entered"
    return see("diary.overview", wearer_id=wearer_id, done=done)


@blueprint.post("/sleep")
@page_for(*READERS)
def save_sleep(wearer_id: str) -> Response:
    change_settings(wearer_id, load(_SleepForm, _filled("sleep_from", "sleep_until")))
    return see("diary.overview", wearer_id=wearer_id, done="sleep")


@blueprint.app_template_global()
def todays_severity(wearer: Wearer) -> tuple[date, int | None]:
    today = diary.today(wearer)
    with database().read() as session:
        return today, diary.severities(session, wearer.id, today, today).get(today)


def _plan() -> dict[str, Any]:
    return load(_PlanForm, _filled("last_day", "planned_days"))


def _filled(*names: str) -> dict[str, str]:
    return {name: request.form[name] for name in names if request.form.get(name)}
