"""A wearer's treatments, notes and daily severity."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.people.wearers import lock_wearer
from coughsure.cp_service.store.tables import Mark, MarkKind, Severity, Wearer
from coughsure.features.support.errors import CoughsureError

FIRST_DAY = date(2000, 1, 1)
PLANNING = timedelta(days=366)  # how far ahead a mark may be dated
MAX_MARKS = 1000
MAX_TEXT_LENGTH = 500
MAX_SEVERITY = 100
MAX_PLANNED_DAYS = 366
# PostgreSQL holds no NUL, and UTF-8 no lone surrogate.
_NOT_TEXT = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def today(wearer: Wearer) -> date:
    return datetime.now(ZoneInfo(wearer.time_zone)).date()


def marks(session: Session, wearer_id: str) -> list[Mark]:
    """Oldest first. The last ones may be planned for days to come."""
    query = sa.select(Mark).filter_by(wearer_id=wearer_id)
    return list(session.scalars(query.order_by(Mark.day, Mark.created_at, Mark.id)))


def add_mark(
    session: Session,
    wearer_id: str,
    *,
    day: date,
    kind: MarkKind,
    text: str,
    author: str,
    last_day: date | None = None,
    planned_days: int | None = None,
) -> Mark:
    """A mark that is already there is returned, so a form that is sent twice adds one."""
    latest = today(lock_wearer(session, wearer_id)) + PLANNING
    _check_day(day, last=latest)
    text = re.sub(r"\r\n?", "\n", text.strip())
    if not 0 < len(text) <= MAX_TEXT_LENGTH:
        raise CoughsureError(f"text: must have 1 to {MAX_TEXT_LENGTH} characters")
    if _NOT_TEXT.search(text):
        raise CoughsureError("text: must have no control characters")
    held = marks(session, wearer_id)
    for mark in held:
        if (mark.day, mark.kind, mark.text) == (day, kind, text):
            length = mark.planned_days if planned_days is None else planned_days
            return _planned(mark, last_day or mark.last_day, length, latest)
    if len(held) >= MAX_MARKS:
        raise ConflictError(f"a wearer can have {MAX_MARKS} treatments and notes: remove some")
    mark = Mark(wearer_id=wearer_id, day=day, kind=kind, text=text, author=author)
    session.add(_planned(mark, last_day, planned_days, latest))
    session.flush()
    return mark


def change_plan(
    session: Session, wearer_id: str, mark_id: UUID, changes: Mapping[str, Any]
) -> Mark | None:
    """Set `last_day` or `planned_days`, or clear one with None. None if there is no such mark."""
    latest = today(lock_wearer(session, wearer_id)) + PLANNING
    mark = session.scalar(sa.select(Mark).filter_by(id=mark_id, wearer_id=wearer_id))
    if mark is None:
        return None
    last_day = changes.get("last_day", mark.last_day)
    return _planned(mark, last_day, changes.get("planned_days", mark.planned_days), latest)


def _planned(mark: Mark, last_day: date | None, planned_days: int | None, latest: date) -> Mark:
    if mark.kind != MarkKind.TREATMENT and (last_day, planned_days) != (None, None):
        raise CoughsureError("kind: only a treatment has a last day or a planned length")
    if last_day and not mark.day <= last_day <= latest:
        raise CoughsureError(f"last_day: must be from {mark.day} to {latest}")
    if planned_days is not None and not 1 <= planned_days <= MAX_PLANNED_DAYS:
        raise CoughsureError(f"planned_days: must be from 1 to {MAX_PLANNED_DAYS}")
    mark.last_day, mark.planned_days = last_day, planned_days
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


def visit_severities(session: Session, wearer_id: str, first: date, last: date) -> dict[date, str]:
    """Who entered each of those that were given at a visit."""
    query = sa.select(Severity.day, Severity.entered_by).filter_by(wearer_id=wearer_id)
    rows = session.execute(query.where(Severity.day.between(first, last)))
    return {row.day: row.entered_by for row in rows if row.entered_by is not None}


def log_severity(
    session: Session, wearer_id: str, day: date, score: int, *, entered_by: str | None = None
) -> None:
    """A day has one score, and a later one replaces it. A clinic cannot replace the wearer's."""
    _check_day(day, last=today(lock_wearer(session, wearer_id)))
    if not 0 <= score <= MAX_SEVERITY:
        raise CoughsureError(f"score: must be from 0 to {MAX_SEVERITY}")
    if entered_by is not None:
        _refuse_if_own(session, wearer_id, day)
    given = {"score": score, "logged_at": datetime.now(UTC), "entered_by": entered_by}
    session.merge(Severity(wearer_id=wearer_id, day=day, **given))


def remove_severity(
    session: Session, wearer_id: str, day: date, *, by_clinic: bool = False
) -> None:
    lock_wearer(session, wearer_id)
    if by_clinic:
        _refuse_if_own(session, wearer_id, day)
    session.execute(sa.delete(Severity).filter_by(wearer_id=wearer_id, day=day))


def _refuse_if_own(session: Session, wearer_id: str, day: date) -> None:
    held = session.get(Severity, (wearer_id, day))
    if held and held.entered_by is None:
        raise ConflictError(f"the wearer logged {held.score} for {day}: only they can change it")


def _check_day(day: date, *, last: date) -> None:
    if not FIRST_DAY <= day <= last:
        raise CoughsureError(f"day: must be from {FIRST_DAY} to {last}")
