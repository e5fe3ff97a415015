"""Receiving a long recording piece by piece, and reading it back."""

import io
import time
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import IO, Any
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.errors import ConflictError, NotFoundError
from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.tables import Recording, RecordingPiece, Stage

PIECE_BYTES = 4 << 20
ABANDONED_AFTER = timedelta(days=2)
_PIECES_DELETED_AT_ONCE = 16  # On SQLite, every other writer waits meanwhile,
_TURN_S = 0.1  # and looks this often for its turn.


def find(session: Session, wearer_id: str, recording_id: UUID) -> Recording:
    query = sa.select(Recording).filter_by(id=recording_id, wearer_id=wearer_id)
    if (recording := session.scalar(query)) is None:
        raise NotFoundError("this wearer has no such recording")
    return recording


def lock(session: Session, wearer_id: str, recording_id: UUID) -> Recording:
    """A recording changes only under its wearer's lock."""
    lock_wearer(session, wearer_id)
    return find(session, wearer_id, recording_id)


def latest(session: Session, wearer_id: str, limit: int, skip: int = 0) -> list[Recording]:
    query = sa.select(Recording).filter_by(wearer_id=wearer_id).offset(skip)
    return list(session.scalars(query.order_by(Recording.received_at.desc()).limit(limit)))


def has_unconfirmed(session: Session, wearer_id: str) -> bool:
    query = sa.select(Recording.id).filter_by(wearer_id=wearer_id, state=Stage.UNCONFIRMED)
    return session.scalar(query.limit(1)) is not None


def begin(session: Session, wearer_id: str, recording_id: UUID, size_bytes: int) -> Recording:
    """The recording with this id, which is added if it is new."""
    may_keep = lock_wearer(session, wearer_id).keep_audio_days is not None
    taken = ConflictError(f"the id {recording_id} already belongs to another recording")
    if (recording := session.get(Recording, recording_id)) is None:
        recording = Recording(id=recording_id, wearer_id=wearer_id, size_bytes=size_bytes)
        recording.state, recording.may_keep = Stage.RECEIVING, may_keep
        session.add(recording)
        try:
            session.flush()
        except sa.exc.IntegrityError:  # Another wearer's upload has just taken the id.
            raise taken from None
    if (recording.wearer_id, recording.size_bytes) != (wearer_id, size_bytes):
        raise taken
    return recording


def check_fit(recording: Recording, position: int, content: bytes) -> None:
    if position > recording.received_bytes or position + len(content) > recording.size_bytes:
        raise ConflictError(
            f"the piece does not fit: {recording.received_bytes} of the recording's "
            f"{recording.size_bytes} bytes are here"
        )


def append(session: Session, recording: Recording, position: int, content: bytes) -> None:
    """Store whatever part of these bytes is new. Any that are held already must match."""
    check_fit(recording, position, content)
    if recording.state in {Stage.DONE, Stage.FAILED}:
        return
    repeated = 0
    while repeated < min(len(content), recording.received_bytes - position):
        held = _bytes_from(session, recording.id, position + repeated)[: len(content) - repeated]
        if not content.startswith(held, repeated):
            raise ConflictError(f"the id {recording.id} already belongs to another recording")
        repeated += len(held)
    if new := content[repeated:]:
        at = recording.received_bytes
        session.add(RecordingPiece(recording_id=recording.id, position=at, content=new))
        recording.received_bytes += len(new)
        recording.crc32 = zlib.crc32(new, recording.crc32)


def confirm(recording: Recording, started_at: datetime, clock_shift_s: int = 0) -> None:
    """Queue a recording that waits for its start. A repeat changes nothing."""
    if recording.state is Stage.RECEIVING:
        raise ConflictError("the recording has not all arrived")
    if recording.state is Stage.UNCONFIRMED:
        recording.state, recording.started_at = (
            Stage.WAITING,
            started_at + timedelta(seconds=clock_shift_s),
        )
        recording.clock_shift_s = clock_shift_s
        recording.warnings = []  # Until now, they were doubts about the start.
        recording.due_at = datetime.now(UTC)


def is_confirmed(session: Session, wearer_id: str, recording_id: UUID) -> bool:
    state = sa.select(Recording.state).filter_by(id=recording_id, wearer_id=wearer_id)
    return session.scalar(state) in {Stage.WAITING, Stage.DONE, Stage.FAILED}


def delete_spent_audio(session: Session, recording_id: UUID | None = None) -> bool:
    """Delete some audio that is neither needed nor kept, and say if there was any."""
    expiry = Recording.audio_expires_at
    spent = (
        sa.select(RecordingPiece.recording_id, RecordingPiece.position)
        .join(Recording)
        .where(Recording.state.in_([Stage.DONE, Stage.FAILED]))
        .where(expiry.is_(None) | (expiry <= datetime.now(UTC)))
    )
    if recording_id is not None:
        spent = spent.where(Recording.id == recording_id)
    keys = session.execute(spent.limit(_PIECES_DELETED_AT_ONCE)).all()
    for key in keys:
        session.execute(sa.delete(RecordingPiece).filter_by(**key._asdict()))
    return bool(keys)


def sweep_audio(database: Database) -> None:
    """Delete abandoned uploads, and all audio that is spent or has expired."""
    with database.write() as session:
        session.execute(
            sa.delete(Recording)
            .where(Recording.state.in_([Stage.RECEIVING, Stage.UNCONFIRMED]))
            .where(Recording.received_at < datetime.now(UTC) - ABANDONED_AFTER)
        )
    while True:
        with database.write() as session:
            if not delete_spent_audio(session):
                break
        time.sleep(_TURN_S)
    database.scrub()


def each_piece(session: Session, recording_id: UUID) -> Iterator[bytes]:
    query = sa.select(RecordingPiece.content).filter_by(recording_id=recording_id)
    query = query.order_by(RecordingPiece.position).execution_options(yield_per=1)
    yield from session.scalars(query)


def open_file(database: Database, recording: Recording) -> IO[bytes]:
    """The recording as a seekable file, which holds one piece in memory."""
    return io.BufferedReader(_StoredFile(database, recording), PIECE_BYTES)


def _bytes_from(session: Session, recording_id: UUID, position: int) -> bytes:
    """From this position to the end of its piece."""
    query = (
        sa.select(RecordingPiece.position, RecordingPiece.content)
        .where(RecordingPiece.recording_id == recording_id, RecordingPiece.position <= position)
        .order_by(RecordingPiece.position.desc())
    )
    start, content = session.execute(query.limit(1)).first() or (0, b"")
    if position >= start + len(content):
        raise NotFoundError("the recording's audio has been deleted")
    return content[position - start :]


class _StoredFile(io.RawIOBase):
    def __init__(self, database: Database, recording: Recording) -> None:
        self._database, self._recording, self._position = database, recording, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._recording.size_bytes)[whence]
        if position < 0:
            raise OSError("cannot seek before the start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._recording.size_bytes:
            return 0
        with self._database.read() as session:
            content = _bytes_from(session, self._recording.id, self._position)[: len(buffer)]
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
