"""The routes by which a clinician listens to one sound at a time, and says what it is."""

from datetime import datetime
from io import BytesIO
from typing import Any, BinaryIO, cast

from apiflask import APIBlueprint, FileSchema, HTTPError, Schema, fields
from flask import Response, send_file
from sqlalchemy.orm import Session

from coughsure.cp_service.store import recordings, reviews
from coughsure.cp_service.store.privacy import kept_wav
from coughsure.cp_service.store.tables import Clip, Event
from coughsure.cp_service.store.wearers import lock_wearer
from coughsure.cp_service.web.access.auth import CLINIC, READERS, auth, caller, require_wearer
from coughsure.cp_service.web.context import database, model
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.excerpt import cut, read_excerpt
from coughsure.features.decoding.recording_file import opened_sound
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.describing.spectrogram import detailed_png
from coughsure.features.samples import Samples
from coughsure.features.support.errors import CoughsureError

blueprint = APIBlueprint("sound_reviews", __name__)

CONTEXT_S = 1.0
_SOUND = "/wearers/<wearer_id>/events/<int:event_id>"
_NOT_KEPT = "no audio is kept for this sound"


class DrawQuery(Schema):
    wearer_id = fields.String(load_default=None)


class DrawnSound(Schema):
    """Holds nothing of the model's answer. The times are the sound's, within its audio."""

    wearer_id = fields.String()
    event_id = fields.Integer()
    start_s = fields.Float()
    end_s = fields.Float()


class HeardSound(Schema):
    label = fields.String(required=True, allow_none=True)


@blueprint.post("/reviews/draw-sound")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(DrawQuery, location="query", arg_name="query")
@blueprint.output(DrawnSound)
def draw_sound(query: dict[str, Any]) -> dict[str, Any]:
    """Draw a kept sound at random. The same sound comes back until it is answered."""
    if (sound := next_sound(query["wearer_id"])) is None:
        raise HTTPError(404, "no kept sound is left to review")
    return sound


def next_sound(wearer_id: str | None) -> dict[str, Any] | None:
    action = "draw a sound for review"
    if wearer_id:
        require_wearer(wearer_id, action)
    with database().write() as session:
        among = [wearer_id] if wearer_id else reviews.wearers_with_audio(session, caller())
        if (event := reviews.draw_sound(session, among)) is None:
            return None
    if not wearer_id:
        require_wearer(event.wearer_id, action)
    return _to_label(event)


def picked_sound(wearer_id: str, event_id: int) -> dict[str, Any]:
    require_wearer(wearer_id, "open a sound for review")
    with database().read() as session:
        return _to_label(_audible(session, wearer_id, event_id))


def _to_label(event: Event) -> dict[str, Any]:
    times = {"start_s": CONTEXT_S, "end_s": CONTEXT_S + _length_s(event)}
    return {"wearer_id": event.wearer_id, "event_id": event.id, **times}


@blueprint.put(f"{_SOUND}/review")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(HeardSound, arg_name="body")
@blueprint.output(HeardSound)
def answer(wearer_id: str, event_id: int, body: dict[str, Any]) -> dict[str, Any]:
    """Label a kept sound, which then counts as that. A null label takes the answer back."""
    store_answer(wearer_id, event_id, body["label"])
    return body


def answers() -> tuple[str, ...]:
    return (*model().labels, reviews.CANNOT_TELL)


def store_answer(wearer_id: str, event_id: int, label: str | None) -> None:
    require_wearer(wearer_id, "review a sound" if label else "take back a sound's review")
    if label not in (*answers(), None):
        raise CoughsureError(f"a label must be one of: {', '.join(answers())}")
    with database().write() as session:
        lock_wearer(session, wearer_id)
        reviews.label_sound(session, _audible(session, wearer_id, event_id), label, caller().name)


@blueprint.get(f"{_SOUND}/audio")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(FileSchema(), content_type="audio/wav")
def audio(wearer_id: str, event_id: int) -> Response:
    """Play a kept sound, with a second before and after it."""
    wav = encode_wav(_excerpt(wearer_id, event_id, "listen to a sound"))
    return send_file(BytesIO(wav), "audio/wav")


@blueprint.get(f"{_SOUND}/audio.png")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(FileSchema(), content_type="image/png")
def picture(wearer_id: str, event_id: int) -> Response:
    """Draw the spectrogram of a kept sound's audio."""
    png = detailed_png(_excerpt(wearer_id, event_id, "see a spectrogram"))
    return Response(png, mimetype="image/png")


def _excerpt(wearer_id: str, event_id: int, action: str) -> Samples:
    require_wearer(wearer_id, action)
    with database().read() as session:
        event = _audible(session, wearer_id, event_id)
        if event.clip_id and (wav := kept_wav(session, event.clip_id)):
            clip = session.get_one(Clip, event.clip_id)
            return cut([load_audio(wav)], *_span_s(event, clip.recorded_at))
        recording = reviews.kept_recordings(session, wearer_id).get(event.source or "")
    if recording is None or recording.started_at is None:
        raise HTTPError(404, _NOT_KEPT)
    with recordings.open_file(database(), recording) as stored, opened_sound(stored) as sound:
        span = _span_s(event, recording.started_at)
        return read_excerpt(cast(BinaryIO, sound), *span, is_intact=not recording.warnings)


def _span_s(event: Event, audio_starts_at: datetime) -> tuple[float, float]:
    start_s = (event.starts_at - audio_starts_at).total_seconds()
    return start_s - CONTEXT_S, start_s + _length_s(event) + CONTEXT_S


def _length_s(event: Event) -> float:
    return (event.ends_at - event.starts_at).total_seconds()


def _audible(session: Session, wearer_id: str, event_id: int) -> Event:
    event = session.get(Event, event_id) if event_id < 2**63 else None
    if not (event and event.wearer_id == wearer_id and reviews.audible_among(session, [event])):
        raise HTTPError(404, _NOT_KEPT)
    return event
