"""The audio that a reviewer heard in a clip, for as long as it is kept."""

from sqlalchemy.orm import Session

from coughsure.cp_service.store.people.privacy import kept_wav
from coughsure.cp_service.store.tables import Clip, Event
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.excerpt import cut
from coughsure.features.decoding.wav import encode_wav


def reviewed_wav(session: Session, reviewed: Clip | Event) -> bytes | None:
    """None too for a sound of a long recording, which can take minutes of decoding to reach."""
    if isinstance(reviewed, Clip):
        return kept_wav(session, reviewed.id)
    if not (reviewed.clip_id and (wav := kept_wav(session, reviewed.clip_id))):
        return None
    began = session.get_one(Clip, reviewed.clip_id).recorded_at
    start_s, end_s = ((at - began).total_seconds() for at in (reviewed.starts_at, reviewed.ends_at))
    return encode_wav(cut([load_audio(wav)], start_s, end_s))
