"""A wearer's rows, read a few at a time so that an export of any size fits in memory."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.orm import Session, selectinload

from coughsure.cp_service.store import tables
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.tables import Clip, Event, KeptAudio, ModelRates, Recording, Wearer

_ROWS_AT_ONCE = 500
# Each exported table, and the table whose rows say which wearer its own rows belong to.
_OWNERS: dict[type[tables.Base], Any] = {
    tables.Interval: tables.Interval,
    tables.ClockSetting: tables.ClockSetting,
    Clip: Clip,
    tables.WaitingClip: tables.WaitingClip,
    Recording: Recording,
    tables.EventBatch: tables.EventBatch,
    Event: Event,
    tables.EventFeatures: Event,
    tables.Enrolment: tables.Enrolment,
    tables.Review: Clip,
    tables.SoundReview: tables.SoundReview,
    tables.Mark: tables.Mark,
    tables.Severity: tables.Severity,
    tables.Standing: tables.Standing,
    tables.AuditEntry: tables.AuditEntry,
}
_WITHOUT_RESULTS: tuple[type[tables.Base], ...] = (
    *(tables.Interval, tables.ClockSetting, Recording, tables.Enrolment),
    *(tables.Mark, tables.Severity, tables.AuditEntry),
)


def each_event(
    session: Session, wearer_id: str, since: datetime, until: datetime
) -> Iterator[Event]:
    query = (
        sa.select(Event)
        .where(Event.wearer_id == wearer_id, Event.starts_at >= since, Event.starts_at < until)
        .where(~Event.postdated)
        .order_by(Event.starts_at, Event.id)
        .options(selectinload(Event.heard))
    )
    yield from session.scalars(query.execution_options(yield_per=_ROWS_AT_ONCE))


def each_table(session: Session, wearer_id: str) -> Iterator[tuple[str, sa.MappingResult]]:
    """The name and the wearer's rows of each table, but for audio and credentials."""
    queries = {Wearer.__tablename__: sa.select(Wearer.__table__).where(Wearer.id == wearer_id)}
    for table, owner in _OWNERS.items():
        columns = [column for column in table.__table__.c if column.name != "samples"]
        query = sa.select(*columns).where(owner.wearer_id == wearer_id)
        queries[table.__tablename__] = query if owner is table else query.join_from(table, owner)
    models = sa.select(Event.model_id).where(Event.wearer_id == wearer_id)
    rates = ModelRates.__table__
    queries[ModelRates.__tablename__] = sa.select(rates).where(rates.c.model_id.in_(models))
    for name, query in queries.items():
        yield name, session.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)).mappings()


def each_blinded_table(session: Session, wearer_id: str) -> Iterator[tuple[str, sa.MappingResult]]:
    """As `each_table`, but only those that say nothing of any sound."""
    queries = {Wearer.__tablename__: sa.select(Wearer.__table__).where(Wearer.id == wearer_id)}
    for table in _WITHOUT_RESULTS:
        query = sa.select(table.__table__).where(_OWNERS[table].wearer_id == wearer_id)
        if table is tables.AuditEntry:
            query = query.where(audit.is_latest_of_its_kind(wearer_id))
        queries[table.__tablename__] = query
    for name, query in queries.items():
        yield name, session.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)).mappings()


def kept_recordings(session: Session, wearer_id: str) -> list[UUID]:
    query = sa.select(Recording.id).filter_by(wearer_id=wearer_id)
    return list(session.scalars(query.where(Recording.audio_expires_at > datetime.now(UTC))))


def each_kept_wav(session: Session, wearer_id: str) -> Iterator[tuple[UUID, bytes]]:
    query = (
        sa.select(KeptAudio.clip_id, KeptAudio.wav)
        .join(Clip)
        .where(Clip.wearer_id == wearer_id, KeptAudio.expires_at > datetime.now(UTC))
    )
    for row in session.execute(query.execution_options(yield_per=1)):
        yield row.clip_id, row.wav
