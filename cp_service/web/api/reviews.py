"""The routes by which a clinician listens to clips, labels them and checks the promise."""

from datetime import UTC, datetime
from io import BytesIO
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint, FileSchema, HTTPError, Schema, fields
from flask import Response, send_file

from coughsure.cp_service.reports.site import measure_coverage
from coughsure.cp_service.store.checking.reviews import CANNOT_TELL, draw, label_sound
from coughsure.cp_service.store.people.privacy import kept_wav
from coughsure.cp_service.store.tables import Clip, Event, Review
from coughsure.cp_service.web.access.auth import CLINIC, READERS, auth, caller, require_wearer
from coughsure.cp_service.web.context import database, model
from coughsure.features.decoding.audio import load_audio
from coughsure.features.describing.spectrogram import to_png
from coughsure.features.descriptors import describe
from coughsure.features.packing import pack_records
from coughsure.features.support.errors import CoughsureError

blueprint = APIBlueprint("reviews", __name__)


class DrawnClip(Schema):
    """Holds nothing of the model's answer, which would anchor the listener."""

    clip_id = fields.UUID()
    wearer_id = fields.String()
    events = fields.Dict(fields.String(), fields.List(fields.Float()))  # start and end, by id


class Heard(Schema):
    label = fields.String(required=True)
    event_labels = fields.Dict(fields.String(), fields.String(), required=True)


class LabelCoverage(Schema):
    part = fields.String()
    label = fields.String()
    reviewed = fields.Integer()
    covered = fields.Integer()
    low = fields.Float()
    high = fields.Float()
    verdict = fields.String()


class SiteCoverage(Schema):
    model_id = fields.String()
    confidence = fields.Float()
    cannot_tell = fields.Integer()
    labels = fields.List(fields.Nested(LabelCoverage))


@blueprint.post("/reviews/draw")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.output(DrawnClip)
def draw_clip() -> dict[str, Any]:
    """Draw a kept clip at random. The same clip comes back until it is answered."""
    if (clip := next_clip()) is None:
        raise HTTPError(404, "no kept clip is left to review")
    return clip


def next_clip() -> dict[str, Any] | None:
    with database().write() as session:
        if (clip := draw(session, caller())) is None:
            return None
        drawn = _to_label(clip)
    require_wearer(clip.wearer_id, "draw a clip for review")
    return drawn


def picked_clip(wearer_id: str, clip_id: UUID) -> dict[str, Any]:
    _wav(wearer_id, clip_id, "open a clip for review")
    with database().read() as session:
        return _to_label(session.get_one(Clip, clip_id))


def _to_label(clip: Clip) -> dict[str, Any]:
    events = {
        str(e.id): [(at - clip.recorded_at).total_seconds() for at in (e.starts_at, e.ends_at)]
        for e in clip.events
    }
    return {"clip_id": clip.id, "wearer_id": clip.wearer_id, "events": events}


@blueprint.put("/wearers/<wearer_id>/clips/<uuid:clip_id>/review")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(Heard, arg_name="body")
@blueprint.output(Heard)
def answer(wearer_id: str, clip_id: UUID, body: dict[str, Any]) -> dict[str, Any]:
    """Label a kept clip and each of its events. Each event then counts as its label."""
    store_answer(wearer_id, clip_id, body)
    return body


def store_answer(wearer_id: str, clip_id: UUID, body: dict[str, Any]) -> None:
    samples = load_audio(_wav(wearer_id, clip_id, "review a clip"))
    allowed = (*model().labels, CANNOT_TELL)
    if not {body["label"], *body["event_labels"].values()} <= set(allowed):
        raise CoughsureError(f"a label must be one of: {', '.join(allowed)}")
    (record,) = pack_records(describe(samples, model().features))
    with database().write() as session:
        if (clip := session.get(Clip, clip_id)) is None:
            raise HTTPError(404, "the clip has been deleted")
        if set(body["event_labels"]) != {str(event.id) for event in clip.events}:
            raise CoughsureError("event_labels: give one label for each of the clip's events")
        review = session.merge(Review(clip_id=clip_id, record=record, **body))
        review.feature_set = model().features
        review.reviewer, review.reviewed_at = caller().name, datetime.now(UTC)
        for event in clip.events:
            label_sound(session, event, body["event_labels"][str(event.id)], caller().name)


@blueprint.get("/reviews/coverage")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.output(SiteCoverage)
def site_coverage() -> dict[str, Any]:
    """Say how often the current model's sets held the label heard in what was drawn."""
    return current_coverage()


@blueprint.get("/wearers/<wearer_id>/clips/<uuid:clip_id>/audio")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(FileSchema(), content_type="audio/wav")
def audio(wearer_id: str, clip_id: UUID) -> Response:
    """Play a kept clip, or a byte range of it."""
    return send_file(BytesIO(_wav(wearer_id, clip_id, "listen to a clip")), "audio/wav")


@blueprint.get("/wearers/<wearer_id>/events/<int:event_id>/spectrogram.png")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(FileSchema(), content_type="image/png")
def spectrogram(wearer_id: str, event_id: int) -> Response:
    """Draw an event's coarse spectrogram."""
    require_wearer(wearer_id, "see a spectrogram")
    with database().read() as session:
        event = session.get(Event, event_id) if event_id < 2**63 else None
        features = event.features if event and event.wearer_id == wearer_id else None
        if features is None or features.spectrogram is None:
            raise HTTPError(404, "no spectrogram is held for this event")
        return Response(to_png(features.spectrogram), mimetype="image/png")


def coverage_warning() -> str | None:
    under = [
        f"{r['label']} {r['part']}" for r in current_coverage()["labels"] if r["verdict"] == "under"
    ]
    if not under:
        return None
    return f"Reviews show that the model misses more than it promises here: {', '.join(under)}."


def current_coverage() -> dict[str, Any]:
    with database().read() as session:
        return measure_coverage(session, model())


def _wav(wearer_id: str, clip_id: UUID, action: str) -> bytes:
    require_wearer(wearer_id, action)
    with database().read() as session:
        clip = session.get(Clip, clip_id)
        wav = kept_wav(session, clip_id) if clip and clip.wearer_id == wearer_id else None
    if wav is None:
        raise HTTPError(404, "no audio is kept for this clip")
    return wav
