"""Deleting all of a wearer's health data, after showing what that is."""

from apiflask import APIBlueprint
from flask import Response, render_template, request

from coughsure.cp_service.store.sign_in import tokens
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.auth import caller, require_wearer
from coughsure.cp_service.web.api import people
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.guard import page_for, see

blueprint = APIBlueprint(
    "deletion", __name__, url_prefix="/wearers/<wearer_id>/delete", enable_openapi=False
)


@blueprint.get("")
@page_for(Role.WEARER, Role.ADMIN)
def confirm(wearer_id: str) -> str:
    return _page(wearer_id)


@blueprint.post("")
@page_for(Role.WEARER, Role.ADMIN)
def erase(wearer_id: str) -> Response | tuple[str, int]:
    return erase_if_confirmed(wearer_id)


def erase_if_confirmed(wearer_id: str) -> Response | tuple[str, int]:
    if request.form["confirm"].strip().lower() != "delete":
        return _page(wearer_id, "Nothing was deleted: type the word “delete” to confirm."), 400
    people.erase(wearer_id)
    if caller().role is Role.WEARER:
        return see("own.overview", done="deleted")
    return see("admin.overview", erased=wearer_id)


def _page(wearer_id: str, warning: str | None = None) -> str:
    wearer = require_wearer(wearer_id, "view what is held")
    with database().read() as session:
        held = people.visible_holdings(session, wearer_id)
        devices = tokens.devices(session, wearer_id)
    return render_template(
        "deletion.html", wearer=wearer, held=held, devices=devices, warning=warning
    )
