"""A scored recording's quality, from which its monitored time and its warnings follow.

Lock the recording first.
"""

from contextlib import suppress
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.queues.recording_queue import events_of, intervals_of
from coughsure.cp_service.store.sounds.sources import add_recorded, recording_source
from coughsure.cp_service.store.tables import Event, Interval, Recording, Stage
from coughsure.features.quality.quality import Quality, check_true_length
from coughsure.features.quality.wording import warnings
from coughsure.features.support.errors import CoughsureError

_TOO_SHORT = "the stated true length is less than the file's own, and is not used"


def quality_of(recording: Recording) -> Quality | None:
    """None until it is scored, and for one that was scored before revision 0020."""
    return Quality.from_json(recording.findings) if recording.findings else None


def keep(session: Session, recording: Recording, quality: Quality) -> None:
    """For a recording whose events have all been stored."""
    for start_s, end_s in quality.uncounted:
        span = Event.starts_at >= _at(recording, start_s), Event.starts_at < _at(recording, end_s)
        session.execute(sa.delete(Event).where(events_of(recording), *span))
    with suppress(CoughsureError):  # The audio is about to go, so the count must not be lost.
        quality = quality.lasting(recording.true_length_s)
    _apply(session, recording, quality)
    if quality.true_length_s != recording.true_length_s:
        recording.true_length_s, recording.warnings = None, [*recording.warnings, _TOO_SHORT]


def state_true_length(session: Session, recording: Recording, length_s: float | None) -> None:
    """Before or after it is scored. None takes the statement back."""
    if length_s is not None:
        check_true_length(length_s)
    if quality := quality_of(recording):
        _apply(session, recording, quality.lasting(length_s))
    elif recording.state in {Stage.DONE, Stage.FAILED}:
        raise ConflictError("this recording's quality is not known: remove it, and send it again")
    recording.true_length_s = length_s


def _apply(session: Session, recording: Recording, quality: Quality) -> None:
    session.execute(sa.delete(Interval).where(intervals_of(recording)))
    heard = [(_at(recording, start), _at(recording, end)) for start, end in quality.monitored]
    source = recording_source(recording.id)
    add_recorded(session, recording.wearer_id, source, heard, [], recording.received_at)
    recording.duration_s, recording.monitored_s = quality.duration_s, quality.monitored_s
    recording.findings, recording.warnings = quality.to_json(), warnings(quality)


def _at(recording: Recording, time_s: float) -> datetime:
    assert recording.started_at is not None  # It is queued by confirming its start.
    return recording.started_at + timedelta(seconds=time_s)
