"""The routes by which a watch joins, and says when it was monitoring."""

from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint
from flask import request

from coughsure.cp_service.store.people.wearers import note_sync
from coughsure.cp_service.store.sign_in.pairing import redeem_pairing_code
from coughsure.cp_service.store.sounds.intervals import put_interval
from coughsure.cp_service.store.sounds.sources import token_source
from coughsure.cp_service.store.tables import Interval, Role
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.auth import auth, caller
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.api.device_time import clock_shift_s, takes_device_time
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError

blueprint = APIBlueprint("devices", __name__)


@blueprint.post("/pair")
@blueprint.input(schemas.PairingRequest, arg_name="body")
@blueprint.output(schemas.Pairing, status_code=201)
@blueprint.doc(responses={403: "The code is not a live one", 429: "Too many attempts"})
def pair(body: dict[str, str]) -> dict[str, str]:
    """Trade a pairing code for a device token."""
    rate_limits.enforce(rate_limits.PAIRING, "pairing attempts", request.remote_addr)
    with database().write() as session:
        paired = redeem_pairing_code(session, body["code"], body["name"])
    if paired is None:
        raise RefusalError(403, "the pairing code is wrong, used or expired: ask for a new one")
    return {"token": paired[0], "wearer_id": paired[1]}


@blueprint.put("/intervals/<uuid:interval_id>")
@blueprint.auth_required(auth, roles=[Role.DEVICE])
@takes_device_time(blueprint)
@blueprint.input(schemas.IntervalQuery, location="query", arg_name="query")
@blueprint.input(schemas.IntervalReport, arg_name="body")
@blueprint.output(schemas.Receipt, status_code=201)
@blueprint.doc(responses={200: "Already stored, or extended", 409: "The id is taken"})
def report_interval(
    interval_id: UUID, body: dict[str, Any], query: dict[str, Any] | None = None
) -> tuple[dict[str, UUID], int]:
    """Say what the device was doing for a stretch of time. A later end extends it."""
    rate_limits.count_upload(caller().id)
    (wearer,) = caller().wearers
    interval = Interval(id=interval_id, wearer_id=wearer.id, received_at=datetime.now(UTC), **body)
    interval.source, interval.cause = token_source(caller()), (query or {}).get("cause")
    interval.clock_shift_s = clock_shift_s(interval.ends_at)
    shift = timedelta(seconds=interval.clock_shift_s)
    interval.starts_at, interval.ends_at = interval.starts_at + shift, interval.ends_at + shift
    with database().write() as session:
        note_sync(session, wearer.id)  # locks the wearer first, as deleting their data does
        is_new = put_interval(session, interval)
    return {"id": interval_id}, 201 if is_new else 200
