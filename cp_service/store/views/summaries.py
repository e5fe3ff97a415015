"""A span's events and monitored time, in the compact form that a summary needs.

Events are counted from the covering index alone.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from coughsure.cp_service.store.checking.reviews import CANNOT_TELL
from coughsure.cp_service.store.queues.recording_quality import quality_of
from coughsure.cp_service.store.sounds.intervals import MAX_INTERVAL
from coughsure.cp_service.store.sounds.sources import Source
from coughsure.cp_service.store.tables import Event, Interval, Mode, Recording, SoundReview, State
from coughsure.features.decoding.recording_file import MAX_RECORDING_S

Integers = NDArray[np.int64]
_Columns = Sequence[sa.SQLColumnExpression[int]]

# An event's prediction set is a sum of these.
COUGH_BIT, SNEEZE_BIT, OTHER_BIT = 1, 2, 4
_COUNTED_BIT = 8  # rides with the set, since each column costs as much to read
_KINDS, _BANDS = 3, 64
NO_EVENTS: Integers = np.zeros(0, np.int64)


class Heard(NamedTuple):
    """Events in time order. Times are milliseconds since 1970."""

    starts: Integers
    ends: Integers
    sets: Integers


class Coughs(NamedTuple):
    """The counted and corrected coughs, in time order. Times are milliseconds since 1970."""

    starts: Integers
    ends: Integers


class ScoredStarts(NamedTuple):
    """In order of time. A kind is 0 if counted as a cough, 1 as a sneeze, and else 2."""

    starts: Integers
    kinds: Integers
    bands: Integers  # -1 where there is none


class Delivered(NamedTuple):
    """Events in time order, each with the batch or clip that it came in."""

    ids: Integers
    starts: Integers
    deliveries: Integers  # the same number for the events of one batch or clip
    opens: Integers  # when its first sound starts
    closes: Integers  # when its last sound ends


class Watch(NamedTuple):
    """A monitoring interval. Times are milliseconds since 1970."""

    start: int
    end: int
    mode: Mode
    source: Source


def sounds_apart(
    session: Session,
    wearer_id: str,
    since: datetime,
    until: datetime,
    significance: float,
    ids: Integers,
) -> tuple[tuple[Heard, Coughs], tuple[Heard, Coughs]]:
    """The events that may be a cough or a sneeze, and the coughs that count, from one pass.

    First come those that are not among `ids`, and then those that are.
    """
    is_counted = _counts_as_cough(wearer_id)
    bits = (
        sa.case((Event.p_cough > significance, COUGH_BIT), else_=0)
        + sa.case((Event.p_sneeze > significance, SNEEZE_BIT), else_=0)
        + sa.case((Event.p_other > significance, OTHER_BIT), else_=0)
        + sa.case((is_counted, _COUNTED_BIT), else_=0)
    )
    columns = _Milliseconds(Event.starts_at), _Milliseconds(Event.ends_at), bits
    where = _in_span(wearer_id, since, until) & (_is_possible(significance) | is_counted)
    (starts, ends, marks), is_among = _marked(session, columns, where, ids)
    order = starts.argsort(kind="stable")

    def part(rows: Integers) -> tuple[Heard, Coughs]:
        possible = rows[marks[rows] & (COUGH_BIT | SNEEZE_BIT) > 0]
        counted = rows[marks[rows] & _COUNTED_BIT > 0]
        return (
            Heard(starts[possible], ends[possible], marks[possible] & ~_COUNTED_BIT),
            Coughs(starts[counted], ends[counted]),
        )

    return part(order[~is_among[order]]), part(order[is_among[order]])


def model_ids(session: Session, wearer_id: str, since: datetime, until: datetime) -> list[str]:
    """The models that scored the span's events."""
    query = sa.select(Event.model_id).where(_in_span(wearer_id, since, until))
    return sorted(session.scalars(query.distinct()))


def starts_by_model(
    session: Session,
    wearer_id: str,
    since: datetime,
    until: datetime,
    without: Integers = NO_EVENTS,
) -> dict[str, list[Integers]]:
    """When each model's events start, in order: those counted as a cough, a sneeze, and neither."""
    return {
        model_id: [starts[kinds == own] for own in range(_KINDS)]
        for model_id, (starts, kinds, _) in scored_starts(
            session, wearer_id, since, until, without
        ).items()
    }


def scored_starts(
    session: Session, wearer_id: str, since: datetime, until: datetime, without: Integers
) -> dict[str, ScoredStarts]:
    where = _in_span(wearer_id, since, until)
    kind = sa.case({"cough": 0, "sneeze": 1}, value=Event.counted_as, else_=2)
    band = sa.func.coalesce(Event.band + 1, 0)
    packed = (_Milliseconds(Event.starts_at) * _KINDS + kind) * _BANDS + band
    found = {}
    # A query for each model, because grouping would sort every event.
    for model_id in model_ids(session, wearer_id, since, until):
        is_own = where & (Event.model_id == model_id)
        (numbers,), is_left_out = _marked(session, [packed], is_own, without)
        rest, bands = np.divmod(np.sort(numbers[~is_left_out]), _BANDS)
        found[model_id] = ScoredStarts(*np.divmod(rest, _KINDS), bands - 1)
    return found


def event_sources(
    session: Session, wearer_id: str, since: datetime, until: datetime
) -> list[Source]:
    query = sa.select(Event.source).where(_in_span(wearer_id, since, until))
    return list(session.scalars(query.distinct()))


def starts_by_source(
    session: Session, wearer_id: str, since: datetime, until: datetime, sources: Sequence[Source]
) -> tuple[Integers, Integers, Integers]:
    """Each event's id, start and place in `sources`, in time order. None, if there, is first."""
    places = {source: place for place, source in enumerate(sources) if source}
    place = sa.case(places, value=Event.source, else_=0)
    packed = _Milliseconds(Event.starts_at) * len(sources) + place
    ids, numbers = _arrays(session, [Event.id, packed], _in_span(wearer_id, since, until))
    order = numbers.argsort(kind="stable")
    return ids[order], *np.divmod(numbers[order], len(sources))


def delivered(
    session: Session, wearer_id: str, since: datetime, until: datetime, source: str
) -> Delivered:
    """One source's events. It reads the table, so it is for the rare span that needs it."""
    where = _in_span(wearer_id, since, until) & (Event.source == source)
    parts = []
    for key in Event.batch_id, Event.clip_id:
        # Of the whole delivery, so that where a span is cut makes no difference.
        whole = (
            sa.select(
                sa.func.min(Event.id).over(partition_by=key).label("delivery"),
                sa.func.min(Event.starts_at).over(partition_by=key).label("opens"),
                sa.func.max(Event.ends_at).over(partition_by=key).label("closes"),
                Event.id,
                Event.starts_at,
                where.label("is_wanted"),
            )
            .where(key.in_(sa.select(key).where(where).correlate(None)))
            .subquery()
            .c
        )
        start, opens, closes = map(_Milliseconds, (whole.starts_at, whole.opens, whole.closes))
        columns = whole.id, start, whole.delivery, opens, closes
        parts.append(_arrays(session, columns, whole.is_wanted))
    table = np.hstack(parts)
    return Delivered(*table[:, np.lexsort(table[:2])])


def floors_by_model(
    session: Session, wearer_id: str, since: datetime, until: datetime, significance: float
) -> dict[str, dict[str, float]]:
    """The models behind the possible coughs and sneezes, each with its smallest p-values."""
    where = _candidates(wearer_id, since, until, significance)
    behind = sorted(session.scalars(sa.select(Event.model_id).where(where).distinct()))
    floors = sa.select(Event.p_floors).where(where).limit(1)
    return {
        model_id: session.scalars(floors.where(Event.model_id == model_id)).one()
        for model_id in behind
    }


def monitoring(
    session: Session, wearer_id: str, since: datetime, until: datetime
) -> list[tuple[int, int, Mode]]:
    """`watches`, without their sources."""
    return [watch[:3] for watch in watches(session, wearer_id, since, until)]


def watches(session: Session, wearer_id: str, since: datetime, until: datetime) -> list[Watch]:
    """The monitoring intervals that overlap the span, by start."""
    times = _Milliseconds(Interval.starts_at), _Milliseconds(Interval.ends_at)
    query = sa.select(*times, Interval.mode, Interval.source)
    query = query.where(Interval.wearer_id == wearer_id, monitors_during(since, until))
    return list(map(Watch._make, session.execute(query.order_by(Interval.starts_at))))


def has_times(session: Session, wearer_id: str, since: datetime, until: datetime) -> bool:
    """False if some of the span's sounds come from a recording whose pauses were cut out."""
    query = sa.select(Recording).where(
        Recording.wearer_id == wearer_id,
        Recording.true_length_s.is_not(None),  # Without one, it adds to no span.
        Recording.started_at.between(since - timedelta(seconds=MAX_RECORDING_S), until),
    )
    return all(
        quality.has_times
        for recording in session.scalars(query)
        if (quality := quality_of(recording)) and (start := recording.started_at)
        if since - timedelta(seconds=quality.duration_s) < start < until
    )


def monitors_during(since: datetime, until: datetime) -> sa.ColumnElement[bool]:
    """Whether an interval adds to the span's monitored time."""
    return sa.and_(
        Interval.state == State.MONITORING,
        ~Interval.postdated,
        Interval.starts_at >= since - MAX_INTERVAL,
        Interval.starts_at < until,
        Interval.ends_at > since,
        Interval.ends_at > Interval.starts_at,
    )


def _marked(
    session: Session, columns: _Columns, where: sa.ColumnElement[bool], ids: Integers
) -> tuple[list[Integers], NDArray[np.bool_]]:
    """The events' columns, and whether each event is among `ids`."""
    if not len(ids):
        arrays = _arrays(session, columns, where)
        return arrays, np.zeros(len(arrays[0]), bool)
    found, *arrays = _arrays(session, [Event.id, *columns], where)
    return arrays, np.isin(found, ids)


def _arrays(session: Session, columns: _Columns, where: sa.ColumnElement[bool]) -> list[Integers]:
    # One row of joined numbers, because a Python row for each event costs more than the query.
    joined = (sa.func.aggregate_strings(sa.cast(column, sa.Text), " ") for column in columns)
    texts = session.execute(sa.select(*joined).where(where)).one()
    return [np.fromstring(text or "", np.int64, sep=" ") for text in texts]


def _candidates(
    wearer_id: str, since: datetime, until: datetime, significance: float
) -> sa.ColumnElement[bool]:
    return _in_span(wearer_id, since, until) & _is_possible(significance)


def _is_possible(significance: float) -> sa.ColumnElement[bool]:
    return (Event.p_cough > significance) | (Event.p_sneeze > significance)


def _counts_as_cough(wearer_id: str) -> sa.ColumnElement[bool]:
    """`reviews.counts_as` in SQL. Each subquery runs once, where a join would seek every event."""
    reviews = sa.select(SoundReview.event_id).where(SoundReview.wearer_id == wearer_id)
    coughs = reviews.where(SoundReview.label == "cough")
    others = reviews.where(SoundReview.label.not_in(["cough", CANNOT_TELL]))
    return ((Event.counted_as == "cough") & Event.id.not_in(others)) | Event.id.in_(coughs)


def _in_span(wearer_id: str, since: datetime, until: datetime) -> sa.ColumnElement[bool]:
    is_inside = (Event.starts_at >= since) & (Event.starts_at < until)
    return sa.and_(Event.wearer_id == wearer_id, is_inside, ~Event.postdated)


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
