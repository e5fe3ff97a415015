"""The page on which a clinician labels drawn clips."""

from typing import Any
from uuid import UUID

from apiflask import APIBlueprint
from flask import Response, render_template, request

from coughsure.cp_service.reports.site import CANNOT_TELL
from coughsure.cp_service.web.access.auth import CLINIC
from coughsure.cp_service.web.api import reviews
from coughsure.cp_service.web.context import model
from coughsure.cp_service.web.pages.guard import page_for, see

blueprint = APIBlueprint("review", __name__, enable_openapi=False)


@blueprint.get("/review")
@page_for(*CLINIC)
def listen() -> str:
    return _page(reviews.next_clip(), drawn=True)


@blueprint.get("/wearers/<wearer_id>/review/<uuid:clip_id>")
@page_for(*CLINIC)
def correct(wearer_id: str, clip_id: UUID) -> str:
    return _page(reviews.picked_clip(wearer_id, clip_id), drawn=False)


@blueprint.post("/review/<uuid:clip_id>")
@page_for(*CLINIC)
def answer(clip_id: UUID) -> Response:
    form = request.form
    events = {name: label for name, label in form.items() if name.isdecimal()}
    reviews.store_answer(form["wearer"], clip_id, {"label": form["label"], "event_labels": events})
    return see("review.listen")


def _page(clip: dict[str, Any] | None, *, drawn: bool) -> str:
    labels, site = (*model().labels, CANNOT_TELL), reviews.current_coverage()
    return render_template("review.html", clip=clip, drawn=drawn, labels=labels, site=site)
