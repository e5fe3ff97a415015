"""Signing in and out."""

from typing import Any

from apiflask import APIBlueprint
from flask import g, render_template, request

from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.auth import READERS, caller
from coughsure.cp_service.web.access.sessions import sign_in, sign_out
from coughsure.cp_service.web.pages.guard import page_for, see

blueprint = APIBlueprint("entrance", __name__, enable_openapi=False)


@blueprint.get("/")
@page_for(*READERS)
def home() -> Any:
    if "phone" in g:
        return see("patient.night")
    return see("own.overview" if caller().role is Role.WEARER else "roster.wearers")


@blueprint.get("/sign-in")
def sign_in_form() -> str:
    return render_template("sign_in.html")


@blueprint.post("/sign-in")
def enter() -> Any:
    response = see("entrance.home")
    if sign_in(response, request.form.get("token", "").strip()) is None:
        return render_template("sign_in.html", refused=True), 401
    return response


@blueprint.post("/sign-out")
@page_for(*READERS)
def leave() -> Any:
    response = see("entrance.sign_in_form")
    sign_out(response)
    return response
