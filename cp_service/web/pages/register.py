"""Adding the pages to the app, with what their templates share."""

from http import HTTPStatus

from apiflask import APIBlueprint, APIFlask
from flask import Response, g, render_template, request, url_for

from coughsure.cp_service.model.counting.sufficiency import LEAST_HOURS
from coughsure.cp_service.store.tables import Role, Token
from coughsure.cp_service.web.access.blinding import is_blinded
from coughsure.cp_service.web.access.sessions import csrf_token
from coughsure.cp_service.web.pages.accuracy import enrolment, recalibration, review, validity
from coughsure.cp_service.web.pages.administration import (
    admin,
    entrance,
    invitations,
    wearer_access,
)
from coughsure.cp_service.web.pages.common import wording
from coughsure.cp_service.web.pages.personal import deletion, own, patient, phones, recorder
from coughsure.cp_service.web.pages.results import diary, nights, recordings, roster, timeline


def register_pages(app: APIFlask) -> None:
    shared = APIBlueprint(
        "pages",
        __name__,
        template_folder="templates",
        static_folder="static",
        static_url_path="/assets",
        enable_openapi=False,
    )
    app.register_blueprint(shared)
    for module in (
        entrance,
        invitations,
        timeline,
        nights,
        diary,
        validity,
        review,
        roster,
        own,
        patient,
        phones,
        enrolment,
        deletion,
        recorder,
        recordings,
        admin,
        recalibration,
        wearer_access,
    ):
        app.register_blueprint(module.blueprint)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters.update(wording.FILTERS)
    app.jinja_env.globals.update(csrf_token=csrf_token, menu=_menu, least_hours=LEAST_HOURS)
    app.jinja_env.globals["is_blinded"] = lambda: "viewer" in g and is_blinded(g.viewer)
    app.after_request(_show_error)


def _menu(token: Token) -> list[tuple[str, str]]:
    accuracy = ("Accuracy", url_for("validity.validity"))
    if is_blinded(token):
        return []
    if token.role is Role.WEARER:  # The tab bar has their own pages.
        results = url_for("timeline.days", wearer_id=token.wearers[0].id)
        return [("My results", results), accuracy]
    invite = ("Invite", url_for("invitations.choose"))
    links = [("Wearers", url_for("roster.wearers")), invite, ("Review", "/review"), accuracy]
    return [*links, ("Admin", url_for("admin.overview"))] if token.role is Role.ADMIN else links


def _show_error(response: Response) -> Response:
    """Outside the API, a browser gets an error's message as a page."""
    accepted = request.accept_mimetypes
    is_page = "viewer" in g or accepted["text/html"] > accepted["application/json"]
    is_error = response.status_code >= HTTPStatus.BAD_REQUEST and response.is_json
    if is_page and is_error and not request.path.startswith(("/v1/", "/healthz")):
        message = response.get_json()["error"]["message"]
        title = HTTPStatus(response.status_code).phrase.capitalize()
        response.set_data(render_template("error.html", title=title, message=message))
        response.mimetype = "text/html"
    return response
