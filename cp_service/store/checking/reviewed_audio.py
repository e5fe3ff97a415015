"""The audio that a reviewer heard in a clip, for as long as it is kept."""

from datetime import datetime

from sqlalchemy.orm import Session

from coughsure.cp_service.store.people.privacy import kept_wav
from coughsure.cp_service.store.tables import Clip, Event
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.excerpt import cut
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import Samples


def reviewed_wav(session: Session, reviewed: Clip | Event) -> bytes | None:
    """None too for a sound of a long recording, which can take minutes of decoding to reach."""
    if isinstance(reviewed, Clip):
        return kept_wav(session, reviewed.id)
    samples = clip_excerpt(session, reviewed)
    return None if samples is None else encode_wav(samples)


def clip_excerpt(session: Session, event: Event, context_s: float = 0) -> Samples | None:
    """None unless the sound came in a clip whose audio is kept."""
    if not (event.clip_id and (wav := kept_wav(session, event.clip_id))):
        return None
    began = session.get_one(Clip, event.clip_id).recorded_at
    return cut([load_audio(wav)], *span_s(event, began, context_s))


def span_s(event: Event, audio_starts_at: datetime, context_s: float) -> tuple[float, float]:
    start_s = (event.starts_at - audio_starts_at).total_seconds()
    end_s = (event.ends_at - audio_starts_at).total_seconds()
    return start_s - context_s, end_s + context_s
