"""A wearer's treatments, notes and daily severity."""

import re
from datetime import UTC, date, datetime, timedelta
from uuid import UUID
from zoneinfo import ZoneInfo

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.tables import Mark, MarkKind, Severity, Wearer
from coughsure.cp_service.store.wearers import lock_wearer
from coughsure.features.support.errors import CoughsureError

FIRST_DAY = date(2000, 1, 1)
PLANNING = timedelta(days=366)  # how far ahead a mark may be dated
MAX_MARKS = 1000
MAX_TEXT_LENGTH = 500
MAX_SEVERITY = 100
# PostgreSQL holds no NUL, and UTF-8 no lone surrogate.
_NOT_TEXT = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def today(wearer: Wearer) -> date:
    return datetime.now(ZoneInfo(wearer.time_zone)).date()


def marks(session: Session, wearer_id: str) -> list[Mark]:
    """Oldest first. The last ones may be planned for days to come."""
    query = sa.select(Mark).filter_by(wearer_id=wearer_id)
    return list(session.scalars(query.order_by(Mark.day, Mark.created_at, Mark.id)))


def add_mark(
    session: Session, wearer_id: str, *, day: date, kind: MarkKind, text: str, author: str
) -> Mark:
    """A mark that is already there is returned, so a form that is sent twice adds one."""
    _check_day(day, last=today(lock_wearer(session, wearer_id)) + PLANNING)
    text = re.sub(r"\r\n?", "\n", text.strip())
    if not 0 < len(text) <= MAX_TEXT_LENGTH:
        raise CoughsureError(f"text: must have 1 to {MAX_TEXT_LENGTH} characters")
    if _NOT_TEXT.search(text):
        raise CoughsureError("text: must have no control characters")
    held = marks(session, wearer_id)
    for mark in held:
        if (mark.day, mark.kind, mark.text) == (day, kind, text):
            return mark
    if len(held) >= MAX_MARKS:
        raise ConflictError(f"a wearer can have {MAX_MARKS} treatments and notes: remove some")
    session.add(mark := Mark(wearer_id=wearer_id, day=day, kind=kind, text=text, author=author))
    session.flush()
    return mark


def remove_mark(session: Session, wearer_id: str, mark_id: UUID) -> MarkKind | None:
    """Return its kind, or None if this wearer has no such mark."""
    lock_wearer(session, wearer_id)
    removal = sa.delete(Mark).filter_by(id=mark_id, wearer_id=wearer_id).returning(Mark.kind)
    return session.scalar(removal)


def severities(session: Session, wearer_id: str, first: date, last: date) -> dict[date, int]:
    """The logged days from `first` to `last`, both included, in order."""
    query = sa.select(Severity.day, Severity.score).filter_by(wearer_id=wearer_id)
    rows = session.execute(query.where(Severity.day.between(first, last)).order_by(Severity.day))
    return {row.day: row.score for row in rows}


def log_severity(session: Session, wearer_id: str, day: date, score: int) -> None:
    """A day has one score, and a later one replaces it."""
    _check_day(day, last=today(lock_wearer(session, wearer_id)))
    if not 0 <= score <= MAX_SEVERITY:
        raise CoughsureError(f"score: must be from 0 to {MAX_SEVERITY}")
    session.merge(Severity(wearer_id=wearer_id, day=day, score=score, logged_at=datetime.now(UTC)))


def remove_severity(session: Session, wearer_id: str, day: date) -> None:
    lock_wearer(session, wearer_id)
    session.execute(sa.delete(Severity).filter_by(wearer_id=wearer_id, day=day))


def _check_day(day: date, *, last: date) -> None:
    if not FIRST_DAY <= day <= last:
        raise CoughsureError(f"day: must be from {FIRST_DAY} to {last}")
