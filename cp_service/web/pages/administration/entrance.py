"""Signing in and out."""

from typing import Any

from apiflask import APIBlueprint
from flask import Response, g, make_response, render_template, request, url_for

from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access import account_sign_in
from coughsure.cp_service.web.access.auth import READERS, caller
from coughsure.cp_service.web.access.sessions import sign_in, sign_out
from coughsure.cp_service.web.pages.common.guard import page_for, see

blueprint = APIBlueprint("entrance", __name__, enable_openapi=False)


@blueprint.get("/")
@page_for(*READERS)
def home() -> Any:
    if "phone" in g:
        return see("patient.night")
    return see("own.overview" if caller().role is Role.WEARER else "roster.wearers")


@blueprint.get("/sign-in")
def sign_in_form() -> str:
    return _form()


@blueprint.post("/sign-in")
def enter() -> Any:
    response = see("entrance.home")
    if sign_in(response, request.form.get("token", "").strip()) is None:
        return _form(refused=True), 401
    return response


@blueprint.get("/sign-in/provider")
def go_to_provider() -> Response:
    """A link leads here, since the pages' policy lets no form end up at another site."""
    return account_sign_in.send_to_provider(_callback())


@blueprint.get("/sign-in/callback")
def back_from_provider() -> Response:
    identity = account_sign_in.identify(_callback())
    response = see("entrance.home")
    if not account_sign_in.sign_in_account(response, identity):
        response = make_response(render_template("no_access.html", identity=identity), 403)
        account_sign_in.turn_away(response, identity)
    return response


@blueprint.post("/sign-out")
@page_for(*READERS)
def leave() -> Any:
    response = see("entrance.sign_in_form")
    sign_out(response)
    return response


def _form(*, refused: bool = False) -> str:
    has_provider = account_sign_in.has_provider()
    return render_template("sign_in.html", refused=refused, has_provider=has_provider)


def _callback() -> str:
    return url_for("entrance.back_from_provider", _external=True)
