"""The routes that take audio."""

import hashlib
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint

from coughsure.cp_service.store.sounds.clips import is_stored
from coughsure.cp_service.store.sounds.sources import token_source
from coughsure.cp_service.store.tables import Clip, Role
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.auth import auth, caller, require_wearer
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.api.device_time import clock_shift_s, takes_device_time
from coughsure.cp_service.web.api.uploads import read_audio, takes_audio
from coughsure.cp_service.web.context import database, hints, model
from coughsure.cp_service.worker.clips import score_later, score_now
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE
from coughsure.features.support.errors import CoughsureError

blueprint = APIBlueprint("clips", __name__)

_END_OF_TIME = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
_REFUSALS = {413: "The clip is too large", 422: "The audio is unusable", 429: "Too many uploads"}


@blueprint.post("/predict")
@blueprint.auth_required(auth)
@blueprint.input(schemas.PredictQuery, location="query", arg_name="query")
@blueprint.output(schemas.FileAnswer)
@blueprint.doc(responses=_REFUSALS)
@takes_audio
def predict(query: dict[str, Any]) -> dict[str, Any]:
    """Classify a clip, and store nothing.

    The audio is the body, or the multipart field `audio`.
    """
    rate_limits.count_upload(caller().id)
    audio, name = read_audio()
    return {"file": name, **model().predict(load_audio(audio)).answer(query["confidence"])}


@blueprint.put("/clips/<uuid:clip_id>")
@blueprint.auth_required(auth, roles=[Role.DEVICE])
@takes_device_time(blueprint)
@blueprint.input(schemas.UploadQuery, location="query", arg_name="query")
@blueprint.output(schemas.Receipt, status_code=201)
@blueprint.doc(responses={200: "Already stored", 409: "The id is taken", **_REFUSALS})
@takes_audio
def upload(clip_id: UUID, query: dict[str, Any]) -> tuple[dict[str, UUID], int]:
    """Score a clip and its events, and store the results for the device's wearer.

    The audio is the body. The reply comes after the commit, and a repeat is harmless.
    Where workers do the scoring, the results follow the reply.
    """
    (wearer,) = caller().wearers
    return _receive(wearer.id, clip_id, query["recorded_at"])


@blueprint.put("/wearers/<wearer_id>/clips/<uuid:clip_id>")
@blueprint.auth_required(auth, roles=[Role.WEARER])
@blueprint.input(schemas.UploadQuery, location="query", arg_name="query")
@blueprint.output(schemas.Receipt, status_code=201)
@blueprint.doc(responses={200: "Already stored", 409: "The id is taken", **_REFUSALS})
@takes_audio
def upload_own(wearer_id: str, clip_id: UUID, query: dict[str, Any]) -> tuple[dict[str, UUID], int]:
    """Upload a wearer's own recording, as a device would."""
    require_wearer(wearer_id, "upload a recording")
    return _receive(wearer_id, clip_id, query["recorded_at"])


def _receive(wearer_id: str, clip_id: UUID, recorded_at: datetime) -> tuple[dict[str, UUID], int]:
    rate_limits.count_upload(caller().id)
    audio, _ = read_audio()
    digest = hashlib.sha256(audio).hexdigest()
    clip = Clip(id=clip_id, wearer_id=wearer_id, audio_sha256=digest, source=token_source(caller()))
    clip.clock_shift_s = clock_shift_s(recorded_at)
    clip.recorded_at = recorded_at + timedelta(seconds=clip.clock_shift_s)
    return {"id": clip_id}, 201 if _store_once(clip, audio) else 200


def _store_once(clip: Clip, audio: bytes) -> bool:
    """Commit the clip, scored or waiting for a worker, and say if it was new."""
    with database().read() as session:
        if is_stored(session, clip):
            return False
    samples = load_audio(audio)
    if (_END_OF_TIME - clip.recorded_at).total_seconds() < len(samples) / SAMPLE_RATE:
        raise CoughsureError("recorded_at: the clip would end after the year 9999")
    if (workers := hints()) is None:
        return score_now(database(), model(), clip, samples)
    if is_new := score_later(database(), clip, samples):
        workers.announce(clip.id)
    return is_new
