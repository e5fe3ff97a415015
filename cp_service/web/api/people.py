"""The routes for a wearer's settings, and for what is held on them."""

from typing import Any

from apiflask import APIBlueprint, Schema, fields, validators
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people import audit, privacy
from coughsure.cp_service.store.people.wearers import (
    create_wearer,
    set_results_hidden,
    set_sleep,
    set_time_zone,
)
from coughsure.cp_service.store.sign_in import pairing
from coughsure.cp_service.store.tables import Role, Wearer
from coughsure.cp_service.web.access.auth import READERS, auth, caller, require_wearer
from coughsure.cp_service.web.access.blinding import is_blinded
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError

blueprint = APIBlueprint("people", __name__)

_TELLING_OF_SOUNDS = {"clips", "events", "reviews", "kept_audio", "audio_expires_at"}


class NewWearer(Schema):
    id = fields.String(required=True)
    time_zone = fields.String(load_default="UTC")


class WearerChange(Schema):
    time_zone = fields.String(metadata={"description": "An IANA name, such as Europe/London."})
    keep_audio_days = fields.Integer(
        strict=True, allow_none=True, validate=validators.Range(1, privacy.MAX_KEEP_DAYS)
    )
    sleep_from = fields.Integer(strict=True, metadata={"description": "An hour, 0 to 23."})
    sleep_until = fields.Integer(strict=True, metadata={"description": "The first hour awake."})
    results_hidden = fields.Boolean(metadata={"description": "Only the clinic may change it."})


class NewPairingCode(Schema):
    code = fields.String()
    expires_in_s = fields.Integer()


class Holdings(Schema):
    clips = fields.Integer()
    recordings = fields.Integer()
    events = fields.Integer()
    intervals = fields.Integer()
    reviews = fields.Integer()
    marks = fields.Integer()
    severities = fields.Integer()
    kept_audio = fields.Integer()
    audio_expires_at = fields.DateTime(allow_none=True)
    enrolled = fields.Boolean()


@blueprint.post("/wearers")
@blueprint.auth_required(auth, roles=[Role.ADMIN])
@blueprint.input(NewWearer, arg_name="body")
@blueprint.output(schemas.Wearer, status_code=201)
@blueprint.doc(responses={409: "The id is taken"})
def add_wearer(body: dict[str, str]) -> Wearer:
    """Add a wearer."""
    with database().write() as session:
        wearer = create_wearer(session, body["id"], body["time_zone"])
        audit.record(session, caller(), "add wearer", wearer.id)
    return wearer


@blueprint.get("/wearers/<wearer_id>")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(schemas.Wearer)
def settings(wearer_id: str) -> Wearer:
    """Read a wearer's settings and last sync."""
    return require_wearer(wearer_id, "read settings")


@blueprint.patch("/wearers/<wearer_id>")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(WearerChange, arg_name="body")
@blueprint.output(schemas.Wearer)
def patch_settings(wearer_id: str, body: dict[str, Any]) -> Wearer:
    """Change settings. Only the wearer may turn on or lengthen `keep_audio_days`."""
    return change_settings(wearer_id, body)


@blueprint.post("/wearers/<wearer_id>/pairing-codes")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(NewPairingCode, status_code=201)
def pairing_code(wearer_id: str) -> dict[str, Any]:
    """Make a code that one watch can trade for a device token."""
    require_wearer(wearer_id, "make a pairing code")
    with database().write() as session:
        code = pairing.create_pairing_code(session, wearer_id)
    return {"code": code, "expires_in_s": pairing.LIFETIME.total_seconds()}


@blueprint.get("/wearers/<wearer_id>/holdings")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(Holdings)
def holdings(wearer_id: str) -> dict[str, Any]:
    """Count what is held on a wearer."""
    require_wearer(wearer_id, "read holdings")
    with database().read() as session:
        return visible_holdings(session, wearer_id)


@blueprint.delete("/wearers/<wearer_id>/data")
@blueprint.auth_required(auth, roles=[Role.WEARER, Role.ADMIN])
@blueprint.output(Holdings)
def delete_data(wearer_id: str) -> dict[str, Any]:
    """Delete all of a wearer's health data, and count what was deleted."""
    return erase(wearer_id)


def visible_holdings(session: Session, wearer_id: str) -> dict[str, Any]:
    """What is held, less any figure that would give a blinded caller a count."""
    withheld = _TELLING_OF_SOUNDS if is_blinded(caller()) else set()
    held = privacy.holdings(session, wearer_id)
    return {name: figure for name, figure in held.items() if name not in withheld}


def change_settings(wearer_id: str, changes: dict[str, Any]) -> Wearer:
    """Apply a loaded `WearerChange` as the caller."""
    require_wearer(wearer_id, "ask to change settings")
    with database().write() as session:
        wearer = session.get_one(Wearer, wearer_id, with_for_update=True)
        if "time_zone" in changes:
            set_time_zone(session, wearer_id, changes["time_zone"])
        sleep = {"sleep_from": wearer.sleep_from, "sleep_until": wearer.sleep_until}
        if (asked := {name: changes.get(name, hour) for name, hour in sleep.items()}) != sleep:
            set_sleep(session, wearer_id, **asked)
            audit.record(session, caller(), "change sleeping hours", wearer_id)
        if (hidden := changes.get("results_hidden")) not in {None, wearer.results_hidden}:
            if caller().role is Role.WEARER:
                raise RefusalError(403, "only the clinic can hide or show results")
            set_results_hidden(session, wearer, bool(hidden), by=caller())
        before = wearer.keep_audio_days
        days = changes.get("keep_audio_days", before)
        if (days or 0) > (before or 0) and caller().role is not Role.WEARER:
            raise RefusalError(403, "only the wearer can agree to keep audio, or keep it longer")
        if days != before:
            privacy.set_keep_audio_days(session, wearer_id, days)
            action = f"keep audio for {days} days" if days else "stop keeping audio"
            audit.record(session, caller(), action, wearer_id)
    if days != before:
        database().scrub()
    return wearer


def erase(wearer_id: str) -> dict[str, Any]:
    """Delete a wearer's data as the caller, and return what was held."""
    require_wearer(wearer_id, "delete all data")
    with database().write() as session:
        held = visible_holdings(session, wearer_id)
        privacy.delete_data(session, wearer_id)
    database().scrub()
    return held
