"""Sending a wearer's recordings, reading each one's result, and dating or removing it."""

from datetime import datetime
from uuid import UUID
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint, Schema, fields, validators
from flask import Response, render_template, request, url_for

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.nights.stored_night import night_of_recording
from coughsure.cp_service.reports.totals.recording import result_of
from coughsure.cp_service.store.queues import recordings
from coughsure.cp_service.store.queues.recording_quality import quality_of
from coughsure.cp_service.store.tables import Stage
from coughsure.cp_service.web.access.auth import READERS, caller, require_wearer
from coughsure.cp_service.web.access.blinding import is_blinded
from coughsure.cp_service.web.api.recording_changes import (
    change_length,
    change_start,
    remove_recording,
)
from coughsure.cp_service.web.api.recordings import Start, confirm_start
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.cp_service.web.pages.common.queries import PeriodQuery, load, read_query
from coughsure.cp_service.web.pages.common.wording import local
from coughsure.cp_service.web.pages.results.nights import evening_of
from coughsure.features.decoding.recording_file import MAX_RECORDING_BYTES
from coughsure.features.quality.true_length import parse_length

blueprint = APIBlueprint(
    "uploads", __name__, url_prefix="/wearers/<wearer_id>/recordings", enable_openapi=False
)

_SHOWN = 30


class _PageQuery(Schema):
    page = fields.Integer(load_default=1, validate=validators.Range(1, 10**6))


@blueprint.get("")
@page_for(*READERS)
def overview(wearer_id: str) -> str:
    number = read_query(_PageQuery)["page"]
    wearer = require_wearer(wearer_id, "view recordings")
    with database().read() as session:
        found = recordings.latest(session, wearer_id, _SHOWN + 1, skip=_SHOWN * (number - 1))
        rows = [
            (own, None if is_blinded(caller()) else result_of(session, own, DEFAULT_CONFIDENCE))
            for own in found[:_SHOWN]
        ]
    return render_template(
        "recordings.html",
        wearer=wearer,
        rows=rows,
        number=number,
        has_older=len(found) > _SHOWN,
        confidence=DEFAULT_CONFIDENCE,
        max_bytes=MAX_RECORDING_BYTES,
        piece_bytes=recordings.PIECE_BYTES,
    )


@blueprint.get("/<uuid:recording_id>")
@page_for(*READERS)
def show(wearer_id: str, recording_id: UUID) -> str:
    confidence = read_query(PeriodQuery)["confidence"]
    wearer = require_wearer(wearer_id, "view a recording")
    with database().read() as session:
        recording = recordings.find(session, wearer_id, recording_id)
        may_see = not is_blinded(caller())
        night = night_of_recording(session, wearer, recording, confidence) if may_see else None
    return render_template(
        "recording.html",
        wearer=wearer,
        recording=recording,
        night=night,
        quality=quality_of(recording),
        evening=recording.started_at and evening_of(recording.started_at, wearer.time_zone),
        warning=coverage_warning(),
    )


@blueprint.post("/<uuid:recording_id>/start")
@page_for(*READERS)
def confirm(wearer_id: str, recording_id: UUID) -> Response:
    """Of several files that were sent together, the last to be confirmed leads to its page."""
    confirm_start(wearer_id, recording_id, _given_start(wearer_id))
    with database().read() as session:
        if recordings.has_unconfirmed(session, wearer_id) and "listed" in request.args:
            return see("uploads.overview", wearer_id=wearer_id)
    return see("uploads.show", wearer_id=wearer_id, recording_id=recording_id)


@blueprint.post("/<uuid:recording_id>/redate")
@page_for(*READERS)
def redate(wearer_id: str, recording_id: UUID) -> Response:
    change_start(wearer_id, recording_id, _given_start(wearer_id))
    return see("uploads.show", wearer_id=wearer_id, recording_id=recording_id)


@blueprint.post("/<uuid:recording_id>/length")
@page_for(*READERS)
def state_length(wearer_id: str, recording_id: UUID) -> Response:
    text = request.form.get("true_length", "").strip()
    change_length(wearer_id, recording_id, parse_length(text) if text else None)
    return see("uploads.show", wearer_id=wearer_id, recording_id=recording_id)


@blueprint.get("/<uuid:recording_id>/discard")
@page_for(*READERS)
def confirm_discarding(wearer_id: str, recording_id: UUID) -> str:
    wearer = require_wearer(wearer_id, "view recordings")
    with database().read() as session:
        recording = recordings.find(session, wearer_id, recording_id)
    what, back = "its copy of the file", url_for("uploads.overview", wearer_id=wearer_id)
    if recording.started_at and recording.state in {Stage.WAITING, Stage.DONE}:
        what = (
            f"the recording of {local(recording.started_at, wearer.time_zone)} from {wearer.id}, "
            "with its sounds, their corrections, its audio and its monitored time"
        )
        back = url_for("uploads.show", wearer_id=wearer_id, recording_id=recording_id)
    return render_template(
        "confirm.html",
        wearer=wearer,
        question="Remove this recording?",
        consequence=f"The service deletes {what}. To have it counted, send the file again.",
        answer="Remove",
        back=back,
    )


@blueprint.post("/<uuid:recording_id>/discard")
@page_for(*READERS)
def discard(wearer_id: str, recording_id: UUID) -> Response:
    remove_recording(wearer_id, recording_id)
    return see("uploads.overview", wearer_id=wearer_id)


def _given_start(wearer_id: str) -> datetime:
    zone = ZoneInfo(require_wearer(wearer_id, "read settings").time_zone)
    try:
        given = datetime.fromisoformat(request.form["started_at"]).replace(tzinfo=zone)
    except ValueError:
        raise RefusalError(400, "the start must be a date and a time") from None
    started_at: datetime = load(Start, {"started_at": given.isoformat()})["started_at"]
    return started_at
