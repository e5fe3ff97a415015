"""The clinic's say over a wearer's devices, and over whether they see their results."""

from apiflask import APIBlueprint, Schema, fields
from flask import Response, render_template, request, url_for

from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.sign_in import phones, tokens
from coughsure.cp_service.store.tables import Token
from coughsure.cp_service.web.access.auth import CLINIC, caller, require_wearer
from coughsure.cp_service.web.api.people import change_settings
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.cp_service.web.pages.common.queries import load

blueprint = APIBlueprint(
    "wearer_access", __name__, url_prefix="/wearers/<wearer_id>/access", enable_openapi=False
)


class _ResultsForm(Schema):
    results_hidden = fields.Boolean(required=True)


@blueprint.get("")
@page_for(*CLINIC)
def overview(wearer_id: str) -> str:
    wearer = require_wearer(wearer_id, "view devices")
    with database().read() as session:
        devices = tokens.devices(session, wearer_id)
        last_used = phones.last_used(session, devices)
    return render_template(
        "wearer_access.html", wearer=wearer, devices=devices, last_used=last_used
    )


@blueprint.post("/results")
@page_for(*CLINIC)
def hide_results(wearer_id: str) -> Response:
    change_settings(wearer_id, load(_ResultsForm, request.form.to_dict()))
    return see("wearer_access.overview", wearer_id=wearer_id)


@blueprint.get("/<int:token_id>/revoke")
@page_for(*CLINIC)
def confirm_revoking(wearer_id: str, token_id: int) -> str:
    device = _device(wearer_id, token_id)
    return render_template(
        "confirm.html",
        question=f"Revoke access for {device.name}?",
        consequence=(
            f"Device no. {device.id} can then read nothing of {wearer_id}'s, and send nothing, not "
            "even what it is still holding, until it is paired again. What it has sent stays."
        ),
        answer="Revoke access",
        back=url_for("wearer_access.overview", wearer_id=wearer_id),
    )


@blueprint.post("/<int:token_id>/revoke")
@page_for(*CLINIC)
def revoke(wearer_id: str, token_id: int) -> Response:
    device = _device(wearer_id, token_id)
    with database().write() as session:
        tokens.revoke_token(session, device.id, by=caller())
    return see("wearer_access.overview", wearer_id=wearer_id)


def _device(wearer_id: str, token_id: int) -> Token:
    require_wearer(wearer_id, "view devices")
    with database().read() as session:
        for device in tokens.devices(session, wearer_id):
            if device.id == token_id:
                return device
    raise NotFoundError("this wearer has no such device, or it is already revoked")
