"""Inviting a wearer by link, and the page on which they agree and their phone pairs."""

from typing import Any

import segno
from apiflask import APIBlueprint, Schema, fields, validators
from flask import Response, jsonify, render_template, request, url_for

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import find_token, list_wearers
from coughsure.cp_service.store.people.wearers import create_wearer, set_results_hidden, time_zones
from coughsure.cp_service.store.sign_in import invitations, tokens
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.auth import CLINIC, caller, require_wearer
from coughsure.cp_service.web.access.sessions import refuse_other_sites, sign_in_phone
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.web.pages.common.guard import page_for
from coughsure.cp_service.web.pages.common.queries import load

blueprint = APIBlueprint("invitations", __name__, enable_openapi=False)

_SUGGESTED_WEARERS = 1000
_MAX_DEVICE_NAME = 60
# By a word in the browser's User-Agent. The first that is found decides.
_DEVICE_KINDS = {
    "iPhone": "iPhone",
    "iPad": "iPad",
    "Android": "Android phone",
    "Windows": "Windows computer",
    "Macintosh": "Mac or iPad",
    "Linux": "Linux computer",
}
_NOT_LIVE = "This link has been used, has expired or is incomplete. Ask your clinic for a new one."


class Answer(Schema):
    secret = fields.String(required=True)
    agree = fields.Boolean(load_default=False)
    keep_audio = fields.Boolean(load_default=False)
    name = fields.String(load_default="", validate=validators.Length(max=_MAX_DEVICE_NAME))


@blueprint.get("/invite")
@page_for(*CLINIC)
def choose() -> str:
    return _choices()


@blueprint.post("/invite/new")
@page_for(*CLINIC)
def invite_new() -> Any:
    wearer_id = request.form["wearer_id"].strip()
    try:
        with database().write() as session:
            # This refuses an id in use, which is what keeps a clinician from another's wearer.
            wearer = create_wearer(session, wearer_id, request.form["time_zone"])
            audit.record(session, caller(), "add wearer", wearer_id)
            if "results_hidden" in request.form:
                set_results_hidden(session, wearer, True, by=caller())
            if caller().role is Role.CLINICIAN:
                tokens.assign(session, caller().id, wearer_id, by=caller())
            audit.record(session, caller(), "invite", wearer_id)
    except ConflictError:
        return _choices(taken=wearer_id), 409
    return _invitation(wearer_id)


@blueprint.post("/invite/again")
@page_for(*CLINIC)
def invite_again() -> str:
    return _invitation(require_wearer(request.form["wearer_id"], "invite").id)


@blueprint.get("/join")
def explain() -> str:
    """The secret is in the link's fragment, so no log or link preview sees or spends it."""
    return render_template(
        "join.html", keep_audio_days=invitations.KEEP_AUDIO_DAYS, max_name=_MAX_DEVICE_NAME
    )


@blueprint.post("/join/check")
def check() -> dict[str, str]:
    with database().read() as session:
        wearer_id = invitations.find_invited(session, request.form["secret"])
    if wearer_id is None:
        raise RefusalError(403, _NOT_LIVE)
    return {"wearer_id": wearer_id}


@blueprint.post("/join")
def accept() -> tuple[Response, int]:
    """Pair the phone and sign it in. `phones.py` has what it can then ask."""
    refuse_other_sites()
    answer = load(Answer, request.form.to_dict())
    if not answer["agree"]:
        raise RefusalError(400, "This phone is paired only if you agree to be recorded.")
    rate_limits.enforce(rate_limits.PAIRING, "pairing attempts", request.remote_addr)
    with database().write() as session:
        paired = invitations.accept_invitation(
            session, answer["secret"], keep_audio=answer["keep_audio"], device=_device_name(answer)
        )
        if paired is None or (phone := find_token(session, paired[0])) is None:
            raise RefusalError(403, _NOT_LIVE)
        response = jsonify(token=paired[0], wearer_id=paired[1])
        sign_in_phone(session, response, phone)
    database().scrub()
    return response, 201


def _device_name(answer: dict[str, Any]) -> str:
    kinds = (kind for word, kind in _DEVICE_KINDS.items() if word in request.user_agent.string)
    return answer["name"].strip() or next(kinds, "phone")


def _choices(taken: str | None = None) -> str:
    with database().read() as session:
        wearers = list_wearers(session, caller(), after=None, limit=_SUGGESTED_WEARERS)
    return render_template("invite.html", wearers=wearers, zones=sorted(time_zones()), taken=taken)


def _invitation(wearer_id: str) -> str:
    with database().write() as session:
        secret = invitations.create_invitation(session, wearer_id)
    link = url_for("invitations.explain", _anchor=secret, _external=True)
    return render_template(
        "invitation.html",
        wearer_id=wearer_id,
        link=link,
        qr_code=segno.make_qr(link, error="m").svg_inline(omitsize=True, light="#fff"),
        days=invitations.LIFETIME.days,
    )
