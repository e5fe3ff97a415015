"""The routes that take a listening device's features, and a wearer's enrolment."""

import hashlib
from datetime import timedelta
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint
from flask import request

from coughsure.cp_service.model.enrolment import enrol
from coughsure.cp_service.store.people.wearers import note_sync
from coughsure.cp_service.store.sounds.events import (
    add_batch,
    delete_enrolment,
    is_batch_stored,
    put_enrolment,
)
from coughsure.cp_service.store.sounds.sources import token_source
from coughsure.cp_service.store.tables import EventBatch, Role
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.auth import CLINIC, auth, caller, require_wearer
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.api.device_time import clock_shift_s, takes_device_time
from coughsure.cp_service.web.api.uploads import body_limit, read_recordings, takes_audio
from coughsure.cp_service.web.context import database, model
from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.worker.batch_models import model_for
from coughsure.cp_service.worker.scoring import Span, score_features
from coughsure.datasets.splitting.copies import distinct_sounds
from coughsure.features.decoding.audio import load_audio

blueprint = APIBlueprint("events", __name__)

MAX_BATCH_BYTES = 2_000_000


@blueprint.put("/event-batches/<uuid:batch_id>")
@blueprint.auth_required(auth, roles=[Role.DEVICE])
@takes_device_time(blueprint)
@body_limit(MAX_BATCH_BYTES)
@blueprint.input(schemas.EventBatch, arg_name="body")
@blueprint.output(schemas.Receipt, status_code=201)
@blueprint.doc(
    responses={
        200: "Already stored",
        409: "The id is taken",
        413: "The batch is too large",
        429: "Too many uploads",
        415: "The service's model does not take these features or this calibration",
    }
)
def upload_batch(batch_id: UUID, body: dict[str, Any]) -> tuple[dict[str, UUID], int]:
    """Score the features of events that a device heard, and store them for its wearer.

    The reply comes after the commit, and a repeat is harmless.
    """
    rate_limits.count_upload(caller().id)
    (wearer,) = caller().wearers
    digest = hashlib.sha256(request.get_data()).hexdigest()
    batch = EventBatch(id=batch_id, wearer_id=wearer.id, body_sha256=digest)
    with database().read() as session:
        if is_batch_stored(session, batch):
            return {"id": batch_id}, 200
    if (event_model := model_for(model(), body["features"])) is None:
        # Not 400: the device must keep the batch, and the time it covers, for a model that fits.
        taken = f"the features {own.features}" if (own := model().events) else "no events"
        raise RefusalError(415, f"this service's model takes {taken}")
    if body["calibration"] not in event_model.calibrations:
        known = ", ".join(event_model.calibrations)
        raise RefusalError(415, f"this service's model has only the calibrations {known}")
    event_model = event_model.using(body["calibration"])
    batch.clock_shift_s, spans = _corrected(body["events"])
    packed = [event["record"] for event in body["events"]]
    batch.events = score_features(database(), event_model, wearer.id, spans, packed)
    for event in batch.events:
        event.source = token_source(caller())
    with database().write() as session:
        note_sync(session, wearer.id)
        is_new = add_batch(session, batch)
    return {"id": batch_id}, 201 if is_new else 200


def _corrected(events: list[dict[str, Any]]) -> tuple[int, list[Span]]:
    """One shift for the batch, since a device starts a new one when its clock is set."""
    shift_s = clock_shift_s(max(event["ends_at"] for event in events))
    shift = timedelta(seconds=shift_s)
    try:
        return shift_s, [(own["starts_at"] + shift, own["ends_at"] + shift) for own in events]
    except OverflowError:
        raise RefusalError(400, "events: they lie too far apart to come from one clock") from None


@blueprint.put("/wearers/<wearer_id>/enrolment")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.output(schemas.EnrolmentState, status_code=201)
@blueprint.doc(responses={200: "Replaced", 413: "Too large", 422: "The audio is unusable"})
@takes_audio
def enrol_wearer(wearer_id: str) -> tuple[dict[str, Any], int]:
    """Learn a wearer's own coughs, so that their later events carry `wearer_p`.

    The audio is the body, or one or more files in the multipart field `audio`. It is not kept.
    """
    require_wearer(wearer_id, "enrol")
    rate_limits.count_upload(caller().id)
    enrolment = enrol(model(), distinct_sounds(map(load_audio, read_recordings())))
    with database().write() as session:
        is_first = put_enrolment(session, wearer_id, enrolment.to_json())
    return {"wearer_id": wearer_id, "enrolled": True}, 201 if is_first else 200


@blueprint.delete("/wearers/<wearer_id>/enrolment")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.output(schemas.EnrolmentState)
def forget_enrolment(wearer_id: str) -> dict[str, Any]:
    """Delete a wearer's enrolment, if they have one."""
    require_wearer(wearer_id, "delete the enrolment")
    with database().write() as session:
        delete_enrolment(session, wearer_id)
    database().scrub()
    return {"wearer_id": wearer_id, "enrolled": False}
