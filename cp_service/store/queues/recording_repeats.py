"""Tells a recording that is sent again from another one. Hold the wearer's lock."""

import zlib
from uuid import UUID, uuid5

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.queues import recordings
from coughsure.cp_service.store.tables import Recording, Stage


def taken(recording: Recording) -> ConflictError:
    return ConflictError(
        f"the id {recording.id} already belongs to another recording, so this one is not stored: "
        "send it with a new id, or from the upload page or an up-to-date `coughsure upload`"
    )


def earlier_copy(session: Session, recording: Recording, id_from_ends: UUID) -> Recording | None:
    """The same file under another id, if one of the two ids was made by an earlier release."""
    query = (
        sa.select(Recording)
        .filter_by(wearer_id=recording.wearer_id, size_bytes=recording.size_bytes)
        .where(Recording.crc32 == recording.crc32, Recording.id != recording.id)
        .where(Recording.state.not_in([Stage.RECEIVING, Stage.FAILED]))
    )
    if recording.id != id_from_ends:
        query = query.where(Recording.id == id_from_ends)
    return session.scalar(query.limit(1))


def follow_repeat(
    session: Session, recording: Recording, position: int, content: bytes
) -> tuple[int, int]:
    """Take a piece of what claims to be a recording that has all arrived.

    The audio may be gone, so only the whole file can be checked. A row with no audio carries the
    sum from piece to piece. Returns the bytes that are summed so far, and their CRC-32.
    """
    tally_id = uuid5(recording.id, "repeat")
    if position and session.get(Recording, tally_id) is None:  # A last piece's reply was lost.
        recordings.append(session, recording, position, content)
        return recording.size_bytes, recording.crc32
    tally = recordings.begin(session, recording.wearer_id, tally_id, recording.size_bytes)
    if not position:
        tally.received_bytes = tally.crc32 = 0
    recordings.check_fit(tally, position, content)
    new = content[tally.received_bytes - position :]
    tally.received_bytes += len(new)
    tally.crc32 = zlib.crc32(new, tally.crc32)
    if tally.received_bytes == tally.size_bytes:
        session.delete(tally)
    return tally.received_bytes, tally.crc32
