"""Recalibrating from reviews: before and after, putting it into use, and going back."""

from dataclasses import asdict
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint
from flask import Response, render_template

from coughsure.cp_service.model.calibration.comparison import recalibrate_and_compare
from coughsure.cp_service.model.model_file import pack_calibrations
from coughsure.cp_service.reports.site import score_reviews
from coughsure.cp_service.store.checking import recalibrations
from coughsure.cp_service.store.tables import Recalibration, Role
from coughsure.cp_service.web.access.auth import caller
from coughsure.cp_service.web.context import database, installed_model
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.features.support.errors import CoughsureError

blueprint = APIBlueprint(
    "recalibration", __name__, url_prefix="/admin/recalibration", enable_openapi=False
)


@blueprint.get("")
@page_for(Role.ADMIN)
def overview() -> str:
    return _page()


@blueprint.post("")
@page_for(Role.ADMIN)
def make() -> Response | tuple[str, int]:
    """Always of the installed model: one in use has met these reviews, and would flatter itself."""
    installed = installed_model()
    try:
        with database().read() as session:
            scored = score_reviews(session, installed)
        model, comparison = recalibrate_and_compare(installed, *scored)
    except CoughsureError as error:
        return _page(warning=f"Nothing was made: {error}."), 409
    # Only the parts are stored, so each carries the number of copies.
    parts = [asdict(part) | {"copies": comparison.copies} for part in comparison.parts]
    if not comparison.changed:
        return _page(parts=parts, warning="Nothing was made: no label has enough reviews yet."), 409
    new = Recalibration(
        installed=installed.fingerprint,
        model_id=model.model_id,
        comparison=parts,
        content=pack_calibrations(model),
    )
    with database().write() as session:
        kept = recalibrations.add_recalibration(session, new, by=caller())
    return see("recalibration.compare", recalibration_id=kept.id)


@blueprint.get("/<uuid:recalibration_id>")
@page_for(Role.ADMIN)
def compare(recalibration_id: UUID) -> str:
    installed = installed_model().fingerprint
    with database().read() as session:
        shown = recalibrations.get_recalibration(session, installed, recalibration_id)
    return _page(shown=shown, parts=shown.comparison)


@blueprint.post("/<uuid:recalibration_id>/use")
@page_for(Role.ADMIN)
def use(recalibration_id: UUID) -> Response:
    installed = installed_model().fingerprint
    with database().write() as session:
        chosen = recalibrations.get_recalibration(session, installed, recalibration_id)
        recalibrations.put_into_use(session, chosen, by=caller())
    return see("recalibration.compare", recalibration_id=recalibration_id)


@blueprint.post("/back")
@page_for(Role.ADMIN)
def go_back() -> Response:
    with database().write() as session:
        recalibrations.go_back(session, by=caller())
    return see("recalibration.overview")


def _page(**details: Any) -> str:
    installed = installed_model()
    with database().read() as session:
        made = recalibrations.list_recalibrations(session, installed.fingerprint)
    return render_template(
        "recalibration.html",
        installed_id=installed.model_id,
        made=made,
        in_use=next((each for each in made if each.in_use_since), None),
        **details,
    )
