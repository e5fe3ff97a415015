"""The routes by which a clinician listens to one sound at a time, and says what it is."""

from io import BytesIO
from typing import Any

from apiflask import APIBlueprint, FileSchema, HTTPError, Schema, fields, validators
from flask import Response, send_file
from sqlalchemy.orm import Session

from coughsure.cp_service.store.checking import reviews
from coughsure.cp_service.store.checking.reviewed_audio import clip_excerpt, span_s
from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.queues import recordings
from coughsure.cp_service.store.tables import Event
from coughsure.cp_service.store.views.nights import recorded_intervals
from coughsure.cp_service.web.access.auth import CLINIC, READERS, auth, caller, require_wearer
from coughsure.cp_service.web.context import database, model
from coughsure.features.decoding.excerpt import CLEARANCE_S, read_recording_excerpt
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
    chosen = fields.Boolean(
        load_default=False,
        load_only=True,
        metadata={"description": "Whether Check by ear chose the sound, and not the listener."},
    )


class AudioQuery(Schema):
    context_s = fields.Float(load_default=CONTEXT_S, validate=validators.Range(0, CONTEXT_S))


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
    store_answer(wearer_id, event_id, body["label"], chosen=body["chosen"])
    return body


def answers() -> tuple[str, ...]:
    return (*model().labels, reviews.CANNOT_TELL)


def store_answer(wearer_id: str, event_id: int, label: str | None, *, chosen: bool = False) -> None:
    require_wearer(wearer_id, "review a sound" if label else "take back a sound's review")
    if label not in (*answers(), None):
        raise CoughsureError(f"a label must be one of: {', '.join(answers())}")
    with database().write() as session:
        lock_wearer(session, wearer_id)
        event = _audible(session, wearer_id, event_id)
        reviews.label_sound(session, event, label, caller().name, chosen=chosen)


@blueprint.get(f"{_SOUND}/audio")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(AudioQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(), content_type="audio/wav")
def audio(wearer_id: str, event_id: int, query: dict[str, Any] | None = None) -> Response:
    """Play a kept sound, with a second before and after it, or `context_s` seconds."""
    context_s = query["context_s"] if query else CONTEXT_S
    wav = encode_wav(_excerpt(wearer_id, event_id, "listen to a sound", context_s))
    return send_file(BytesIO(wav), "audio/wav")


@blueprint.get(f"{_SOUND}/audio.png")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(FileSchema(), content_type="image/png")
def picture(wearer_id: str, event_id: int) -> Response:
    """Draw the spectrogram of a kept sound's audio."""
    png = detailed_png(_excerpt(wearer_id, event_id, "see a spectrogram"))
    return Response(png, mimetype="image/png")


def _excerpt(wearer_id: str, event_id: int, action: str, context_s: float = CONTEXT_S) -> Samples:
    require_wearer(wearer_id, action)
    with database().read() as session:
        event = _audible(session, wearer_id, event_id)
        if (samples := clip_excerpt(session, event, context_s)) is not None:
            return samples
        recording = reviews.kept_recordings(session, wearer_id).get(event.source or "")
        if recording is None or (began := recording.started_at) is None:
            raise HTTPError(404, _NOT_KEPT)
        heard = [
            ((own.starts_at - began).total_seconds(), (own.ends_at - began).total_seconds())
            for own in recorded_intervals(session, recording)
        ]
    # Damage ends an interval. Away from it, a sound is found without decoding all before it.
    start_s, end_s = span_s(event, began, context_s)
    around = [first_s for first_s, last_s in heard if first_s <= start_s and end_s <= last_s]
    with recordings.open_file(database(), recording) as stored:
        return read_recording_excerpt(
            stored,
            start_s,
            end_s,
            is_intact=not recording.warnings or around == [0],
            is_unbroken=any(first_s <= start_s - CLEARANCE_S for first_s in around),
            scored_s=recording.duration_s,
        )


def _length_s(event: Event) -> float:
    return (event.ends_at - event.starts_at).total_seconds()


def _audible(session: Session, wearer_id: str, event_id: int) -> Event:
    event = session.get(Event, event_id) if event_id < 2**63 else None
    if not (event and event.wearer_id == wearer_id and reviews.audible_among(session, [event])):
        raise HTTPError(404, _NOT_KEPT)
    return event
