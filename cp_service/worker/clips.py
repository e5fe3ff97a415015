"""A decoded clip's two ways into the store: scored at once, or by way of the queue."""

from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.people.privacy import keep_if_agreed
from coughsure.cp_service.store.people.wearers import lock_wearer, note_sync
from coughsure.cp_service.store.queues import queue
from coughsure.cp_service.store.sounds.clips import add_clip
from coughsure.cp_service.store.sounds.sources import may_be_device
from coughsure.cp_service.store.tables import Clip, WaitingClip
from coughsure.cp_service.worker.scoring import score_clip
from coughsure.features.samples import Samples

_STORED_SAMPLE = "<f4"  # Lossless, so that both ways give the same p-values.
_UPLOADED = ("id", "wearer_id", "recorded_at", "clock_shift_s", "audio_sha256", "source")


def score_now(database: Database, model: EventModel, clip: Clip, samples: Samples) -> bool:
    """Score and store the clip, and say if it was new."""
    score_clip(database, model, clip, samples)
    with database.write() as session:
        _note_arrival(session, clip)
        if is_new := add_clip(session, clip):
            keep_if_agreed(session, clip, samples)
    return is_new


def score_later(database: Database, clip: Clip, samples: Samples) -> bool:
    """Commit the clip to the queue, and say if it was new."""
    waiting = WaitingClip(samples=samples.astype(_STORED_SAMPLE).tobytes(), **_uploaded(clip))
    with database.write() as session:
        _note_arrival(session, clip)
        return queue.enqueue(session, waiting)


def score_waiting(database: Database, model: EventModel, clip_id: UUID | None = None) -> bool:
    """Score this waiting clip, or else the one longest due. Say if there was one."""
    with database.write() as session:
        waiting = queue.claim(session, clip_id)
    if waiting is None:
        return False
    samples = np.frombuffer(waiting.samples, _STORED_SAMPLE).astype(np.float32)
    clip = Clip(received_at=waiting.received_at, **_uploaded(waiting))
    score_clip(database, model, clip, samples)
    with database.write() as session:
        if queue.release(session, waiting) and add_clip(session, clip) and waiting.may_keep:
            keep_if_agreed(session, clip, samples)
    return True


def _note_arrival(session: Session, clip: Clip) -> None:
    """Lock the wearer. An upload by hand is no sync: it would hide a device that is silent."""
    if may_be_device(clip.source):
        note_sync(session, clip.wearer_id)
    else:
        lock_wearer(session, clip.wearer_id)


def _uploaded(clip: Clip | WaitingClip) -> dict[str, object]:
    return {column: getattr(clip, column) for column in _UPLOADED}
