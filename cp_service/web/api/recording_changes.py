"""The routes that change a recording's start or true length, or remove it."""

from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint, Schema, fields, validators
from marshmallow import ValidationError

from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.queues import recording_changes, recording_quality, recordings
from coughsure.cp_service.store.tables import Recording
from coughsure.cp_service.web.access.auth import auth, caller
from coughsure.cp_service.web.api.device_time import clock_shift_s, takes_device_time
from coughsure.cp_service.web.api.recordings import (
    PATH,
    RecordingState,
    StatedStart,
    check_past,
    reach,
)
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError
from coughsure.features.decoding.recording_file import MAX_RECORDING_S

blueprint = APIBlueprint("recording_changes", __name__, tag="Recordings")


class StatedLength(Schema):
    true_length_s = fields.Float(
        required=True,
        allow_none=True,
        validate=validators.Range(0, MAX_RECORDING_S, min_inclusive=False),
        metadata={"description": "How long a recorder that cuts or gates its quiet was listening."},
    )


@blueprint.put(f"{PATH}/start")
@blueprint.auth_required(auth)
@takes_device_time(blueprint)
@blueprint.input(StatedStart, arg_name="body")
@blueprint.output(RecordingState)
@blueprint.doc(responses={409: "Pieces are missing"})
def redate(wearer_id: str, recording_id: UUID, body: dict[str, Any]) -> Recording:
    """Change a recording's start. Its events, their reviews and its monitored time move too."""
    return change_start(wearer_id, recording_id, body["started_at"])


@blueprint.put(f"{PATH}/length")
@blueprint.auth_required(auth)
@blueprint.input(StatedLength, arg_name="body")
@blueprint.output(RecordingState)
@blueprint.doc(responses={409: "Its quality is not known"})
def state_length(wearer_id: str, recording_id: UUID, body: dict[str, Any]) -> Recording:
    """State a recording's true length, before or after it is scored. Null takes it back."""
    return change_length(wearer_id, recording_id, body["true_length_s"])


@blueprint.delete(PATH)
@blueprint.auth_required(auth)
@blueprint.output({}, status_code=204)
def remove(wearer_id: str, recording_id: UUID) -> None:
    """Remove a recording in any state, with its events, reviews, audio and monitored time."""
    remove_recording(wearer_id, recording_id)


def remove_recording(wearer_id: str, recording_id: UUID) -> None:
    reach(wearer_id, None)
    with database().write() as session:
        recording_changes.remove(session, recordings.lock(session, wearer_id, recording_id))
        audit.record(session, caller(), "remove a recording", wearer_id)
    database().scrub()


def change_start(wearer_id: str, recording_id: UUID, started_at: datetime) -> Recording:
    reach(wearer_id, None)
    shift_s = clock_shift_s(started_at)
    try:
        check_past(started_at + timedelta(seconds=shift_s))
    except ValidationError as error:
        raise RefusalError(400, f"started_at: {error}") from None
    with database().write() as session:
        recording = recordings.lock(session, wearer_id, recording_id)
        if recording_changes.redate(session, recording, started_at, shift_s):
            audit.record(session, caller(), "change a recording's start", wearer_id)
    return recording


def change_length(wearer_id: str, recording_id: UUID, length_s: float | None) -> Recording:
    reach(wearer_id, None)
    with database().write() as session:
        recording = recordings.lock(session, wearer_id, recording_id)
        recording_quality.state_true_length(session, recording, length_s)
        audit.record(session, caller(), "state a recording's true length", wearer_id)
    return recording
