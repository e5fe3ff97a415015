"""The routes that take a long recording, whole or in pieces, and report on it."""

import zlib
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any
from urllib.parse import unquote
from uuid import UUID
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint, Schema, fields, validators
from flask import request
from marshmallow import ValidationError

from coughsure.cp_service.reports.totals.recording import result_of
from coughsure.cp_service.store.errors import ConflictError, NotFoundError
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import find_readable
from coughsure.cp_service.store.queues import (
    recording_quality,
    recording_queue,
    recording_repeats,
    recordings,
)
from coughsure.cp_service.store.queues.recording_ids import id_from_ends
from coughsure.cp_service.store.tables import Recording, Role, Stage, Wearer
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.auth import auth, caller
from coughsure.cp_service.web.access.blinding import is_blinded
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.api.device_time import clock_shift_s, takes_device_time
from coughsure.cp_service.web.api.fields import Instant
from coughsure.cp_service.web.api.uploads import body_limit, takes_file
from coughsure.cp_service.web.context import database, model
from coughsure.cp_service.web.errors import RefusalError
from coughsure.features.decoding.recording_file import (
    MAX_RECORDING_BYTES,
    TOO_LARGE,
    LimitError,
    read_offer,
)
from coughsure.features.quality.quality import figures
from coughsure.features.quality.wording import statement
from coughsure.features.support.errors import AudioError

blueprint = APIBlueprint("recordings", __name__)

PATH = "/wearers/<wearer_id>/recordings/<uuid:recording_id>"
_REFUSALS = {409: "The id is taken", 413: "Past a limit", 429: "Too many uploads"}


def check_past(instant: datetime) -> None:
    # A day's grace, for a device whose clock or zone is wrong.
    if not datetime.fromtimestamp(0, UTC) <= instant <= datetime.now(UTC) + timedelta(days=1):
        raise ValidationError("must be after 1970, and not in the future")


class Start(Schema):
    started_at = Instant(required=True, validate=check_past)


class StatedStart(Schema):
    """Checked only once it is corrected for the device's clock."""

    started_at = Instant(required=True)


class PieceQuery(Schema):
    size = fields.Integer(required=True, validate=validators.Range(1))
    offset = fields.Integer(required=True, validate=validators.Range(0))
    saved_at = Instant(
        load_default=None,
        metadata={"description": "When the file was saved, for a guess if it holds no start."},
    )
    crc32 = fields.Integer(
        load_default=None,
        validate=validators.Range(0, 2**32 - 1),
        metadata={
            "description": "Of the whole file. Without it, what has arrived is asked for again, "
            "to check that it is the same file."
        },
    )


class SoundQuality(Schema):
    statement = fields.String()
    silent_s = fields.Float()
    clipped_s = fields.Float()
    noisy_s = fields.Float()
    lost_s = fields.Float()
    needs_true_length = fields.Boolean()


class RecordingState(Schema):
    id = fields.UUID()
    state = fields.Enum(Stage, by_value=True)
    size_bytes = fields.Integer()
    received_bytes = fields.Integer()
    started_at = fields.DateTime(allow_none=True)
    duration_s = fields.Float(allow_none=True)
    progress = fields.Float(metadata={"description": "The share that is scored, from 0 to 1."})
    monitored_s = fields.Float(allow_none=True)
    warnings = fields.List(fields.String())
    true_length_s = fields.Float(allow_none=True)
    error = fields.String(allow_none=True)


class PieceAnswer(RecordingState):
    sent_before = fields.Boolean(
        metadata={"description": "The file had all arrived already, under the `id` given here."}
    )


class RecordingResult(Schema):
    events = fields.Integer()
    estimates = fields.Dict(fields.String(), fields.Nested(schemas.Estimate))


class RecordingAnswer(RecordingState):
    result = fields.Nested(RecordingResult, allow_none=True)
    quality = fields.Nested(SoundQuality, allow_none=True)


@blueprint.put(PATH)
@blueprint.auth_required(auth)
@takes_device_time(blueprint)
@blueprint.input(StatedStart, location="query", arg_name="query")
@blueprint.output(RecordingState, status_code=202)
@blueprint.doc(responses={200: "Already stored", **_REFUSALS})
@takes_file
def upload(wearer_id: str, recording_id: UUID, query: dict[str, Any]) -> tuple[Recording, int]:
    """Store a long recording, to be scored into monitored time and events.

    The file is the body. The reply comes after the commit, and a repeat is harmless.
    """
    wearer = reach(wearer_id, "upload a recording")
    if request.mimetype == "multipart/form-data":
        raise RefusalError(415, "send the file itself as the body, and not a form")
    shift_s = _checked_shift_s(wearer_id, recording_id, query["started_at"])
    request.max_content_length = MAX_RECORDING_BYTES
    recording = _begin(wearer, recording_id, request.content_length or 0)
    is_new, position, crc32 = recording.state is Stage.RECEIVING, 0, 0
    for content in _body_pieces():
        if is_new:
            recording = _append(recording, position, content)
        position, crc32 = position + len(content), zlib.crc32(content, crc32)
    if crc32 != recording.crc32:
        raise recording_repeats.taken(recording)
    if recording.state in {Stage.RECEIVING, Stage.UNCONFIRMED}:
        stored = _complete(wearer, recording, started_at=query["started_at"], shift_s=shift_s)
        if stored.id != recording_id:
            raise _sent_before(stored)
        return stored, 202
    return recording, 200


@blueprint.put(f"{PATH}/pieces")
@blueprint.auth_required(auth)
@body_limit(recordings.PIECE_BYTES)
@blueprint.input(PieceQuery, location="query", arg_name="query")
@blueprint.output(PieceAnswer)
@blueprint.doc(responses=_REFUSALS)
@takes_file
def upload_piece(wearer_id: str, recording_id: UUID, query: dict[str, Any]) -> dict[str, Any]:
    """Store the bytes from `offset` of a file of `size` bytes. Go on from `received_bytes`.

    With the last piece the recording is `unconfirmed`, and `started_at` is the file's own offer.
    Its `warnings` say what is doubtful about that. A time in the file's name is read from the
    header `X-File-Name`, percent-encoded, which is neither stored nor logged.
    """
    wearer = reach(wearer_id, None if query["offset"] else "upload a recording")
    if query["offset"]:  # So that no recording begins unaudited.
        with database().read() as session:
            recordings.find(session, wearer_id, recording_id)
    recording = _begin(wearer, recording_id, query["size"])
    offset, content, crc32 = query["offset"], request.get_data(), query.get("crc32")
    if recording.state is not Stage.RECEIVING:
        return _repeat(recording, offset, content, crc32)
    recording = _append(recording, offset, content)
    # Earlier releases can give two files one id, and to skip ahead would splice them.
    may_differ = crc32 is None and len(content) == recordings.PIECE_BYTES
    if may_differ and offset + len(content) < recording.received_bytes:
        return _answer(recording, received_bytes=offset + len(content))
    if recording.state is not Stage.RECEIVING or recording.received_bytes < recording.size_bytes:
        return _answer(recording)
    if crc32 not in (None, recording.crc32):
        with database().write() as session:
            session.delete(recordings.lock(session, wearer_id, recording_id))
        database().scrub()
        raise ConflictError("the pieces do not add up to the file's CRC-32: send the file again")
    stored = _complete(wearer, recording, saved_at=query["saved_at"])
    if stored.id != recording_id and crc32 is None:  # Such a sender would keep to its own id.
        raise _sent_before(stored)
    return _answer(stored, sent_before=stored.id != recording_id)


@blueprint.patch(PATH)
@blueprint.auth_required(auth)
@takes_device_time(blueprint)
@blueprint.input(StatedStart, arg_name="body")
@blueprint.output(RecordingState)
@blueprint.doc(responses={409: "Pieces are missing"})
def confirm(wearer_id: str, recording_id: UUID, body: dict[str, Any]) -> Recording:
    """Confirm the start of a recording that came in pieces, so that it is scored."""
    return confirm_start(wearer_id, recording_id, body["started_at"])


@blueprint.get(PATH)
@blueprint.auth_required(auth)
@blueprint.input(schemas.PredictQuery, location="query", arg_name="query")
@blueprint.output(RecordingAnswer)
def read(wearer_id: str, recording_id: UUID, query: dict[str, Any]) -> dict[str, Any]:
    """Read a recording's state, progress and warnings, and its result unless a device asks."""
    reach(wearer_id, None)
    with database().read() as session:
        recording = recordings.find(session, wearer_id, recording_id)
        may_see = caller().role is not Role.DEVICE and not is_blinded(caller())
        result = result_of(session, recording, query["confidence"]) if may_see else None
    if result is not None:  # Polls for progress would drown the log.
        reach(wearer_id, "read a recording's result")
    return _answer(recording, result=result, quality=_quality(recording))


def confirm_start(wearer_id: str, recording_id: UUID, started_at: datetime) -> Recording:
    reach(wearer_id, "confirm a recording's start")
    shift_s = _checked_shift_s(wearer_id, recording_id, started_at)
    with database().write() as session:
        recording = recordings.lock(session, wearer_id, recording_id)
        recordings.confirm(recording, started_at, shift_s)
    return recording


def _checked_shift_s(wearer_id: str, recording_id: UUID, started_at: datetime) -> int:
    shift_s = clock_shift_s(started_at)
    try:
        check_past(started_at + timedelta(seconds=shift_s))
    except ValidationError as error:
        with database().read() as session:  # A repeat is harmless, whatever the clock now reads.
            if not recordings.is_confirmed(session, wearer_id, recording_id):
                raise RefusalError(400, f"started_at: {error}") from None
    return shift_s


def reach(wearer_id: str, action: str | None) -> Wearer:
    """As `require_wearer`, but a device reaches its own wearer, and the audit is optional."""
    with database().read() as session:
        own = (wearer for wearer in caller().wearers if wearer.id == wearer_id)
        wearer = next(own, None) or find_readable(session, caller(), wearer_id)
    if wearer is None:
        raise NotFoundError("no such wearer is assigned to this token")
    if action:
        with database().write() as session:
            audit.record(session, caller(), action, wearer_id)
    return wearer


def _body_pieces() -> Iterator[bytes]:
    return iter(partial(request.stream.read, recordings.PIECE_BYTES), b"")


def _begin(wearer: Wearer, recording_id: UUID, size_bytes: int) -> Recording:
    rate_limits.count_upload(caller().id)
    if model().events is None:
        raise RefusalError(415, "this service's model takes no long recordings")
    if size_bytes > MAX_RECORDING_BYTES:
        raise RefusalError(413, TOO_LARGE)
    if not size_bytes:
        raise AudioError("empty: the file holds no data")
    with database().write() as session:
        return recordings.begin(session, wearer.id, recording_id, size_bytes)


def _append(recording: Recording, position: int, content: bytes) -> Recording:
    with database().write() as session:
        recording = recordings.lock(session, recording.wearer_id, recording.id)
        recordings.append(session, recording, position, content)
    return recording


def _answer(recording: Recording, **changes: object) -> dict[str, Any]:
    own = {name: getattr(recording, name) for name in RecordingState().fields}
    return own | {"sent_before": False} | changes


def _quality(recording: Recording) -> dict[str, Any] | None:
    if (quality := recording_quality.quality_of(recording)) is None:
        return None
    words = {"statement": statement(quality), "needs_true_length": quality.needs_true_length}
    return words | figures(quality)


def _sent_before(earlier: Recording) -> ConflictError:
    return ConflictError(f"this file was sent before, as recording {earlier.id}, and counts once")


def _repeat(recording: Recording, offset: int, content: bytes, crc32: int | None) -> dict[str, Any]:
    """Answer a piece of a recording that has all arrived. The id alone does not show a repeat."""
    if crc32 is None:
        with database().write() as session:
            recording = recordings.lock(session, recording.wearer_id, recording.id)
            checked, crc32 = recording_repeats.follow_repeat(session, recording, offset, content)
        if checked < recording.size_bytes:
            return _answer(recording, state=Stage.RECEIVING, received_bytes=checked)
    if crc32 != recording.crc32:
        raise recording_repeats.taken(recording)
    return _answer(recording, sent_before=True)


def _complete(
    wearer: Wearer,
    recording: Recording,
    *,
    started_at: datetime | None = None,
    shift_s: int = 0,
    saved_at: datetime | None = None,
) -> Recording:
    """Read the header of a file that has all arrived, and queue the file if its start is known.

    If the file was sent before under another id, this copy is deleted and that one is returned.
    """
    name = unquote(request.headers.get("X-File-Name", ""))  # Proxies log a query.
    try:
        with recordings.open_file(database(), recording) as file:
            former_id = id_from_ends(wearer.id, file)
            offer, duration_s = read_offer(file, ZoneInfo(wearer.time_zone), saved_at, name)
    except AudioError as error:
        return _refuse(recording, error)
    with database().write() as session:
        recording = recordings.lock(session, wearer.id, recording.id)
        is_new = recording.state is Stage.RECEIVING
        earlier = recording_repeats.earlier_copy(session, recording, former_id) if is_new else None
        if earlier is None:
            if is_new:
                recording.state, recording.duration_s = Stage.UNCONFIRMED, duration_s
                recording.started_at, recording.warnings = offer.started_at, list(offer.doubts)
            if started_at:
                recordings.confirm(recording, started_at, shift_s)
            return recording
        session.delete(recording)
    database().scrub()
    return earlier


def _refuse(recording: Recording, error: AudioError) -> Recording:
    with database().write() as session:
        recording = recordings.lock(session, recording.wearer_id, recording.id)
        if isinstance(error, LimitError):
            session.delete(recording)
        else:
            recording_queue.fail(session, recording, str(error))
    database().scrub()
    if isinstance(error, LimitError):
        raise RefusalError(413, str(error))
    return recording
