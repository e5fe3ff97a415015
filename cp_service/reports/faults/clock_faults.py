"""What a wearer's pages must say about devices whose clocks are wrong."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.reports.amounts import length, plural
from coughsure.cp_service.store.sounds.clocks import UNSET_BEFORE
from coughsure.cp_service.store.tables import ClockSetting, Event, Interval, State, Wearer

_STILL_IN_USE = timedelta(days=7)
_Condition = sa.SQLColumnExpression[bool]


def clock_warnings(session: Session, wearer: Wearer) -> list[str]:
    """A sentence for each fault, with how much it affects."""
    warnings = []
    if amount := _amount(session, wearer, Event.postdated, Interval.postdated):
        warnings.append(
            f"Kept but not counted, since a wrong clock dated it in the future: {amount}."
        )
    if amount := _amount(session, wearer, _is_unset(Event), _is_unset(Interval)):
        warnings.append(
            "Kept but missing from these days, since a clock that was not set dated it before "
            f"{UNSET_BEFORE.year}: {amount}."
        )
    return warnings + [
        f"A device's clock is {length(abs(behind_s))} {'behind' if behind_s > 0 else 'ahead'}. "
        "Its times are corrected as they arrive, but the clock should be set."
        for behind_s in _present_errors(session, wearer)
    ]


def _is_unset(table: type[Event] | type[Interval]) -> _Condition:
    """Only a device's: a person may well upload an old recording."""
    may_be_device = table.source.is_(None) | table.source.startswith("device:")
    return (table.starts_at < UNSET_BEFORE) & may_be_device


def _amount(session: Session, wearer: Wearer, events: _Condition, intervals: _Condition) -> str:
    sounds = session.scalars(
        sa.select(sa.func.count()).where(Event.wearer_id == wearer.id).where(events)
    ).one()
    spans = sa.select(Interval.starts_at, Interval.ends_at).where(intervals)
    spans = spans.filter_by(wearer_id=wearer.id, state=State.MONITORING)
    monitored_s = sum((end - start).total_seconds() for start, end in session.execute(spans))
    parts = [plural(sounds, "sound")] if sounds else []
    if monitored_s:
        parts.append(f"{length(monitored_s)} of monitoring")
    return " and ".join(parts)


def _present_errors(session: Session, wearer: Wearer) -> list[int]:
    latest = sa.select(sa.func.max(ClockSetting.id)).filter_by(wearer_id=wearer.id)
    query = sa.select(ClockSetting.behind_s).where(
        ClockSetting.id.in_(latest.group_by(ClockSetting.source)),
        ClockSetting.behind_s != 0,
        ClockSetting.last_seen_at > datetime.now(UTC) - _STILL_IN_USE,
    )
    return list(session.scalars(query.order_by(ClockSetting.id)))
