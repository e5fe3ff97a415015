"""A span's events and monitored time, in the compact form that a summary needs."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from coughsure.cp_service.store.intervals import MAX_INTERVAL
from coughsure.cp_service.store.tables import Event, Interval, Mode, State

Integers = NDArray[np.int64]

# An event's prediction set is a sum of these.
COUGH_BIT, SNEEZE_BIT, OTHER_BIT = 1, 2, 4


class Heard(NamedTuple):
    """Events in time order. Times are milliseconds since 1970."""

    starts: Integers
    ends: Integers
    sets: Integers


def heard(
    session: Session, wearer_id: str, since: datetime, until: datetime, significance: float
) -> Heard:
    """The events that may be a cough or a sneeze, read from the covering index alone."""
    bits = (
        sa.case((Event.p_cough > significance, COUGH_BIT), else_=0)
        + sa.case((Event.p_sneeze > significance, SNEEZE_BIT), else_=0)
        + sa.case((Event.p_other > significance, OTHER_BIT), else_=0)
    )
    # One row of joined numbers, because a Python row for each event costs more than the query.
    joined = (
        sa.func.aggregate_strings(sa.cast(column, sa.Text), " ")
        for column in (_Milliseconds(Event.starts_at), _Milliseconds(Event.ends_at), bits)
    )
    query = sa.select(*joined).where(_candidates(wearer_id, since, until, significance))
    starts, ends, sets = (
        np.fromstring(text or "", np.int64, sep=" ") for text in session.execute(query).one()
    )
    order = starts.argsort(kind="stable")
    return Heard(starts[order], ends[order], sets[order])


def starts_by_model(
    session: Session, wearer_id: str, since: datetime, until: datetime
) -> dict[str, list[Integers]]:
    """When each model's events start, in order: those counted as a cough, a sneeze, and neither."""
    where = _in_span(wearer_id, since, until)
    kind = sa.case({"cough": 0, "sneeze": 1}, value=Event.counted_as, else_=2)
    packed = sa.cast(_Milliseconds(Event.starts_at) * 3 + kind, sa.Text)
    query = sa.select(sa.func.aggregate_strings(packed, " ")).where(where)
    found = {}
    # A query for each model, because grouping would sort every event.
    for model_id in sorted(session.scalars(sa.select(Event.model_id).where(where).distinct())):
        text = session.scalars(query.where(Event.model_id == model_id)).one()
        starts, kinds = np.divmod(np.sort(np.fromstring(text, np.int64, sep=" ")), 3)
        found[model_id] = [starts[kinds == own] for own in range(3)]
    return found


def floors_by_model(
    session: Session, wearer_id: str, since: datetime, until: datetime, significance: float
) -> dict[str, dict[str, float]]:
    """The models behind `heard`, each with the smallest p-values that it can give."""
    where = _candidates(wearer_id, since, until, significance)
    model_ids = sorted(session.scalars(sa.select(Event.model_id).where(where).distinct()))
    floors = sa.select(Event.p_floors).where(where).limit(1)
    return {
        model_id: session.scalars(floors.where(Event.model_id == model_id)).one()
        for model_id in model_ids
    }


def monitoring(
    session: Session, wearer_id: str, since: datetime, until: datetime
) -> list[tuple[int, int, Mode]]:
    """The monitoring intervals that overlap the span, by start, in milliseconds since 1970."""
    query = sa.select(
        _Milliseconds(Interval.starts_at), _Milliseconds(Interval.ends_at), Interval.mode
    ).where(
        Interval.wearer_id == wearer_id,
        Interval.state == State.MONITORING,
        Interval.starts_at >= since - MAX_INTERVAL,
        Interval.starts_at < until,
        Interval.ends_at > since,
        Interval.ends_at > Interval.starts_at,
    )
    rows = session.execute(query.order_by(Interval.starts_at))
    return [(start, end, mode) for start, end, mode in rows]


def _candidates(
    wearer_id: str, since: datetime, until: datetime, significance: float
) -> sa.ColumnElement[bool]:
    is_possible = (Event.p_cough > significance) | (Event.p_sneeze > significance)
    return _in_span(wearer_id, since, until) & is_possible


def _in_span(wearer_id: str, since: datetime, until: datetime) -> sa.ColumnElement[bool]:
    return sa.and_(Event.wearer_id == wearer_id, Event.starts_at >= since, Event.starts_at < until)


class _Milliseconds(FunctionElement[int]):
    """A time as milliseconds since 1970. SQLite's own `epoch` drops a second's fraction."""

    type = sa.BigInteger()
    inherit_cache = True


@compiles(_Milliseconds)
def _in_postgresql(element: _Milliseconds, compiler: SQLCompiler, **options: Any) -> str:
    time = compiler.process(element.clauses, **options)
    return f"CAST(EXTRACT(EPOCH FROM {time}) * 1000 AS BIGINT)"


@compiles(_Milliseconds, "sqlite")
def _in_sqlite(element: _Milliseconds, compiler: SQLCompiler, **options: Any) -> str:
    time = compiler.process(element.clauses, **options)
    return f"CAST((julianday({time}) - 2440587.5) * 86400000 + 0.5 AS INTEGER)"
