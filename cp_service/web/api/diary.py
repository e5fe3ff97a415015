"""The routes for a wearer's treatments, notes and daily severity."""

from datetime import date
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint, Schema, fields

from coughsure.cp_service.store import audit, diary
from coughsure.cp_service.store.tables import Mark, MarkKind, Role
from coughsure.cp_service.web.access.auth import CLINIC, READERS, auth, caller, require_wearer
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError

blueprint = APIBlueprint("diaries", __name__)


class NewMark(Schema):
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
    return {"items": [{"day": day, "score": score} for day, score in scores.items()]}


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
