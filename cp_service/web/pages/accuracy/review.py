"""The page on which a clinician hears one sound at a time, and says what it is."""

from typing import Any
from uuid import UUID

from apiflask import APIBlueprint
from flask import Response, render_template, request

from coughsure.cp_service.store.checking.reviews import drawn_sounds, wearers_with_audio
from coughsure.cp_service.web.access.auth import CLINIC, caller
from coughsure.cp_service.web.api import reviews, sound_reviews
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.guard import page_for, see

blueprint = APIBlueprint("review", __name__, enable_openapi=False)


@blueprint.get("/review")
@page_for(*CLINIC)
def listen() -> str:
    return _page(sound_reviews.next_sound(request.args.get("wearer")), drawn=True)


@blueprint.get("/wearers/<wearer_id>/review/<int:event_id>")
@page_for(*CLINIC)
def correct_sound(wearer_id: str, event_id: int) -> str:
    return _page(sound_reviews.picked_sound(wearer_id, event_id), drawn=False)


@blueprint.get("/wearers/<wearer_id>/review/<uuid:clip_id>")
@page_for(*CLINIC)
def correct(wearer_id: str, clip_id: UUID) -> str:
    """The clip's sounds in turn."""
    ids = [int(event_id) for event_id in reviews.picked_clip(wearer_id, clip_id)["events"]]
    done = request.args.get("done", type=int)
    left = ids[ids.index(done) + 1 :] if done in ids else ids
    sound = sound_reviews.picked_sound(wearer_id, left[0]) if left else None
    return _page(sound, drawn=False, clip_id=clip_id)


@blueprint.post("/wearers/<wearer_id>/review/<int:event_id>")
@page_for(*CLINIC)
def answer_sound(wearer_id: str, event_id: int) -> Response:
    """An empty label takes the answer back. The query says where the listener was."""
    label = request.form["label"] or None
    sound_reviews.store_answer(wearer_id, event_id, label)
    undo = {"done": event_id, "of": wearer_id, "as": label} if label else {}
    if "drawn" in request.args:
        return see("review.listen", wearer=request.args.get("wearer"), **undo)
    if clip_id := label and request.args.get("clip", type=UUID):
        return see("review.correct", wearer_id=wearer_id, clip_id=clip_id, **undo)
    return see("review.correct_sound", wearer_id=wearer_id, event_id=event_id, **undo)


@blueprint.post("/review/<uuid:clip_id>")
@page_for(*CLINIC)
def answer(clip_id: UUID) -> Response:
    """A whole clip's labels in one form."""
    form = request.form
    events = {name: label for name, label in form.items() if name.isdecimal()}
    reviews.store_answer(form["wearer"], clip_id, {"label": form["label"], "event_labels": events})
    return see("review.listen")


def _page(sound: dict[str, Any] | None, *, drawn: bool, clip_id: UUID | None = None) -> str:
    with database().read() as session:
        wearer_ids = wearers_with_audio(session, caller())
        answered = len(drawn_sounds(session, sound["wearer_id"])) if sound else 0
    chosen = request.args.get("wearer") or None
    return render_template(
        "review.html",
        sound=sound,
        drawn=drawn,
        chosen=chosen,
        place={"drawn": 1, "wearer": chosen} if drawn else {"clip": clip_id},
        last=_last_answer(),
        wearer_ids=wearer_ids,
        answered=answered,
        labels=sound_reviews.answers(),
        site=reviews.current_coverage(),
    )


def _last_answer() -> dict[str, Any] | None:
    query = request.args
    last = {"event_id": query.get("done", type=int), "wearer_id": query.get("of")}
    is_given = all(last.values()) and query.get("as") in sound_reviews.answers()
    return last | {"label": query["as"]} if is_given else None
