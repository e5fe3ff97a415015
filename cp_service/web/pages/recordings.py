"""Sending a wearer's recordings, confirming when each began, and reading its result."""

from datetime import datetime
from uuid import UUID
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint
from flask import Response, render_template, request, url_for

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.recording import result_of
from coughsure.cp_service.store import recordings
from coughsure.cp_service.store.tables import Stage
from coughsure.cp_service.web.access.auth import READERS, require_wearer
from coughsure.cp_service.web.api.recordings import Start, confirm_start
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.web.pages.guard import page_for, see
from coughsure.cp_service.web.pages.queries import load
from coughsure.features.decoding.recording_file import MAX_RECORDING_BYTES

blueprint = APIBlueprint(
    "uploads", __name__, url_prefix="/wearers/<wearer_id>/recordings", enable_openapi=False
)

_SHOWN = 30


@blueprint.get("")
@page_for(*READERS)
def overview(wearer_id: str) -> str:
    wearer = require_wearer(wearer_id, "view recordings")
    with database().read() as session:
        rows = [
            (recording, result_of(session, recording, DEFAULT_CONFIDENCE))
            for recording in recordings.latest(session, wearer_id, _SHOWN)
        ]
    return render_template(
        "recordings.html",
        wearer=wearer,
        rows=rows,
        confidence=DEFAULT_CONFIDENCE,
        max_bytes=MAX_RECORDING_BYTES,
        piece_bytes=recordings.PIECE_BYTES,
    )


@blueprint.post("/<uuid:recording_id>/start")
@page_for(*READERS)
def confirm(wearer_id: str, recording_id: UUID) -> Response:
    zone = ZoneInfo(require_wearer(wearer_id, "read settings").time_zone)
    try:
        given = datetime.fromisoformat(request.form["started_at"]).replace(tzinfo=zone)
    except ValueError:
        raise RefusalError(400, "the start must be a date and a time") from None
    started_at = load(Start, {"started_at": given.isoformat()})["started_at"]
    confirm_start(wearer_id, recording_id, started_at)
    return see("uploads.overview", wearer_id=wearer_id)


@blueprint.get("/<uuid:recording_id>/discard")
@page_for(*READERS)
def confirm_discarding(wearer_id: str, recording_id: UUID) -> str:
    return render_template(
        "confirm.html",
        wearer=require_wearer(wearer_id, "view recordings"),
        question="Discard this recording?",
        consequence="The service deletes its copy. To have it counted, send the file again.",
        answer="Discard",
        back=url_for("uploads.overview", wearer_id=wearer_id),
    )


@blueprint.post("/<uuid:recording_id>/discard")
@page_for(*READERS)
def discard(wearer_id: str, recording_id: UUID) -> Response:
    require_wearer(wearer_id, "discard a recording")
    with database().write() as session:
        recording = recordings.lock(session, wearer_id, recording_id)
        if recording.state in {Stage.WAITING, Stage.DONE}:
            raise RefusalError(409, "a confirmed recording cannot be discarded")
        session.delete(recording)
    database().scrub()
    return see("uploads.overview", wearer_id=wearer_id)
