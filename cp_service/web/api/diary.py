"""The routes for a wearer's treatments, notes and daily severity."""

from datetime import date
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint, Schema, fields

from coughsure.cp_service.store.people import audit, diary
from coughsure.cp_service.store.tables import Mark, MarkKind, Role
from coughsure.cp_service.web.access.auth import CLINIC, READERS, auth, caller, require_wearer
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError

blueprint = APIBlueprint("diaries", __name__)


class Plan(Schema):
    """Only a treatment has these."""

    last_day = fields.Date(
        allow_none=True,
        metadata={"description": "With none, it lasts until the next treatment begins."},
    )
    planned_days = fields.Integer(
        strict=True,
        allow_none=True,
        metadata={"description": "How long it is tried before its verdict stands."},
    )


class NewMark(Plan):
    day = fields.Date(required=True, metadata={"description": "On the wearer's own clock."})
    kind = fields.Enum(MarkKind, by_value=True, required=True)
    text = fields.String(
        required=True, metadata={"description": f"Up to {diary.MAX_TEXT_LENGTH} characters."}
    )


class MarkAnswer(NewMark):
    id = fields.UUID()
    author = fields.String()
    created_at = fields.DateTime()


class Marks(Schema):
    items = fields.List(fields.Nested(MarkAnswer))


class Score(Schema):
    score = fields.Integer(
        strict=True, required=True, metadata={"description": "0 is no cough, and 100 the worst."}
    )


class DailySeverity(Score):
    day = fields.Date(required=True)
    entered_by = fields.String(
        metadata={"description": "Who entered it at a visit. The wearer's own has none."}
    )


class Severities(Schema):
    items = fields.List(fields.Nested(DailySeverity))


class SeveritiesQuery(Schema):
    first = fields.Date(load_default=None, metadata={"description": "Inclusive."})
    last = fields.Date(load_default=None, metadata={"description": "Inclusive."})


@blueprint.post("/wearers/<wearer_id>/marks")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(NewMark, arg_name="body")
@blueprint.output(MarkAnswer, status_code=201)
@blueprint.doc(responses={409: "The wearer has too many"})
def post_mark(wearer_id: str, body: dict[str, Any]) -> Mark:
    """Add a treatment or a note, which the wearer can read. Sending it again adds nothing."""
    return add_mark(wearer_id, body)


@blueprint.get("/wearers/<wearer_id>/marks")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(Marks)
def marks(wearer_id: str) -> dict[str, Any]:
    """List a wearer's treatments and notes, by day."""
    require_wearer(wearer_id, "read treatments and notes")
    with database().read() as session:
        return {"items": diary.marks(session, wearer_id)}


@blueprint.patch("/wearers/<wearer_id>/marks/<uuid:mark_id>")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(Plan, arg_name="body")
@blueprint.output(MarkAnswer)
def patch_mark(wearer_id: str, mark_id: UUID, body: dict[str, Any]) -> Mark:
    """Set a treatment's last day or planned length. A null clears one."""
    return change_plan(wearer_id, mark_id, body)


@blueprint.delete("/wearers/<wearer_id>/marks/<uuid:mark_id>")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.output({}, status_code=204)
def delete_mark(wearer_id: str, mark_id: UUID) -> None:
    """Remove a treatment or a note."""
    remove_mark(wearer_id, mark_id)


@blueprint.get("/wearers/<wearer_id>/severities")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(SeveritiesQuery, location="query", arg_name="query")
@blueprint.output(Severities)
def severities(wearer_id: str, query: dict[str, date | None]) -> dict[str, Any]:
    """List the severities that a wearer has logged, by day."""
    require_wearer(wearer_id, "read severities")
    first, last = query["first"] or date.min, query["last"] or date.max
    if first > last:
        raise RefusalError(400, "first: must not be after last")
    with database().read() as session:
        scores = diary.severities(session, wearer_id, first, last)
        visits = diary.visit_severities(session, wearer_id, first, last)
    items = [
        {"day": day, "score": score} | ({"entered_by": visits[day]} if day in visits else {})
        for day, score in scores.items()
    ]
    return {"items": items}


@blueprint.put("/wearers/<wearer_id>/severities/<day>")
@blueprint.auth_required(auth, roles=[Role.WEARER])
@blueprint.input(Score, arg_name="body")
@blueprint.output(Score)
def put_severity(wearer_id: str, day: str, body: dict[str, int]) -> dict[str, int]:
    """Log or replace the severity of today or of an earlier day."""
    log_severity(wearer_id, _date(day), body["score"])
    return body


@blueprint.delete("/wearers/<wearer_id>/severities/<day>")
@blueprint.auth_required(auth, roles=[Role.WEARER])
@blueprint.output({}, status_code=204)
def delete_severity(wearer_id: str, day: str) -> None:
    """Remove a day's severity, if it has one."""
    remove_severity(wearer_id, _date(day))


@blueprint.put("/wearers/<wearer_id>/visit-severities/<day>")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(Score, arg_name="body")
@blueprint.output(Score)
@blueprint.doc(responses={409: "The wearer has logged their own for that day"})
def put_visit_severity(wearer_id: str, day: str, body: dict[str, int]) -> dict[str, int]:
    """Enter or replace a severity that the wearer gave at a visit."""
    enter_severity(wearer_id, _date(day), body["score"])
    return body


@blueprint.delete("/wearers/<wearer_id>/visit-severities/<day>")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.output({}, status_code=204)
@blueprint.doc(responses={409: "That day's is the wearer's own"})
def delete_visit_severity(wearer_id: str, day: str) -> None:
    """Remove a severity that was entered at a visit, if the day has one."""
    enter_severity(wearer_id, _date(day), None)


def enter_severity(wearer_id: str, day: date, score: int | None) -> None:
    """Store it as the caller, or with None remove it."""
    require_wearer(wearer_id, "ask to change the diary")
    with database().write() as session:
        if score is None:
            diary.remove_severity(session, wearer_id, day, by_clinic=True)
        else:
            diary.log_severity(session, wearer_id, day, score, entered_by=caller().name)
        verb = "remove" if score is None else "enter"
        audit.record(session, caller(), f"{verb} a visit's severity", wearer_id)
    if score is None:
        database().scrub()


def change_plan(wearer_id: str, mark_id: UUID, changes: dict[str, Any]) -> Mark:
    require_wearer(wearer_id, "ask to change the diary")
    with database().write() as session:
        if (mark := diary.change_plan(session, wearer_id, mark_id, changes)) is None:
            raise RefusalError(404, "this wearer has no such treatment")
        audit.record(session, caller(), "change a treatment's end or length", wearer_id)
    return mark


def add_mark(wearer_id: str, new: dict[str, Any]) -> Mark:
    """Store a loaded `NewMark` as the caller. Its text stays out of the log, which outlives it."""
    require_wearer(wearer_id, "ask to change the diary")
    with database().write() as session:
        mark = diary.add_mark(session, wearer_id, **new, author=caller().name)
        audit.record(session, caller(), f"add a {mark.kind}", wearer_id)
    return mark


def remove_mark(wearer_id: str, mark_id: UUID) -> None:
    require_wearer(wearer_id, "ask to change the diary")
    with database().write() as session:
        if (kind := diary.remove_mark(session, wearer_id, mark_id)) is None:
            raise RefusalError(404, "this wearer has no such treatment or note")
        audit.record(session, caller(), f"remove a {kind}", wearer_id)
    database().scrub()


def log_severity(wearer_id: str, day: date, score: int) -> None:
    require_wearer(wearer_id, "log a severity")
    with database().write() as session:
        diary.log_severity(session, wearer_id, day, score)


def remove_severity(wearer_id: str, day: date) -> None:
    require_wearer(wearer_id, "remove a severity")
    with database().write() as session:
        diary.remove_severity(session, wearer_id, day)
    database().scrub()


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise RefusalError(400, "day: must be a date, such as 2026-03-01") from None
