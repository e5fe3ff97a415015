"""Teaching the service a wearer's own cough, and forgetting it again."""

from collections.abc import Iterator

from apiflask import APIBlueprint
from flask import Response, render_template, request, url_for

from coughsure.cp_service.model.enrolment import MIN_COUGHS, Enrolment, EnrolmentError, enrol
from coughsure.cp_service.store import tables
from coughsure.cp_service.store.sounds.events import delete_enrolment, put_enrolment
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.auth import CLINIC, caller, require_wearer
from coughsure.cp_service.web.api.uploads import MAX_RECORDINGS, read_recordings
from coughsure.cp_service.web.context import database, model
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.datasets.splitting.copies import distinct_sounds
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import MAX_CLIP_BYTES, Samples
from coughsure.features.support.errors import AudioError

blueprint = APIBlueprint(
    "enrolment", __name__, url_prefix="/wearers/<wearer_id>/enrolment", enable_openapi=False
)


@blueprint.get("")
@page_for(*CLINIC)
def overview(wearer_id: str) -> str:
    return _page(require_wearer(wearer_id, "view the enrolment"))


@blueprint.post("")
@page_for(*CLINIC)
def learn(wearer_id: str) -> Response | tuple[str, int]:
    wearer = require_wearer(wearer_id, "enrol")
    rate_limits.count_upload(caller().id)
    try:
        enrolment = enrol(model(), distinct_sounds(_sent_audio()))
    except (AudioError, EnrolmentError) as error:
        return _page(wearer, warning=f"Nothing was changed: {error}."), 422
    with database().write() as session:
        put_enrolment(session, wearer_id, enrolment.to_json())
    return see("enrolment.overview", wearer_id=wearer_id)


@blueprint.get("/delete")
@page_for(*CLINIC)
def confirm_forgetting(wearer_id: str) -> str:
    return render_template(
        "confirm.html",
        wearer=require_wearer(wearer_id, "view the enrolment"),
        question=f"Delete the enrolment of {wearer_id}?",
        consequence="Later coughs get no match to the wearer's own, and earlier ones keep theirs. "
        "To enrol again, you will need the recordings again.",
        answer="Delete the enrolment",
        back=url_for("enrolment.overview", wearer_id=wearer_id),
    )


@blueprint.post("/delete")
@page_for(*CLINIC)
def forget(wearer_id: str) -> Response:
    require_wearer(wearer_id, "delete the enrolment")
    with database().write() as session:
        delete_enrolment(session, wearer_id)
    database().scrub()
    return see("enrolment.overview", wearer_id=wearer_id)


def _sent_audio() -> Iterator[Samples]:
    for content, file in zip(read_recordings(), request.files.getlist("audio"), strict=False):
        try:
            yield load_audio(content)
        except AudioError as error:
            raise AudioError(f"{file.filename}: {error}") from error


def _page(wearer: tables.Wearer, warning: str | None = None) -> str:
    with database().read() as session:
        stored = session.get(tables.Enrolment, wearer.id)
    enrolment, events = Enrolment.from_json(stored.content) if stored else None, model().events
    return render_template(
        "enrolment.html",
        wearer=wearer,
        warning=warning,
        enrolment=enrolment,
        enrolled_at=stored.created_at if stored else None,
        features=events.features if events else None,
        min_coughs=MIN_COUGHS,
        max_files=MAX_RECORDINGS,
        max_megabytes=MAX_CLIP_BYTES // 10**6,
    )
