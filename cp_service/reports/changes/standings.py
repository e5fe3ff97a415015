"""Each wearer's last week, trend and treatment, kept ready so that a long list loads at once."""

import logging
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, time, timedelta
from time import monotonic
from typing import Any, Self
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.change import Change
from coughsure.cp_service.model.counting.estimates import Estimate, estimate_counts
from coughsure.cp_service.model.counting.sufficiency import is_too_little
from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.changes.comparison import Comparison, trend
from coughsure.cp_service.reports.changes.treatments import treatments
from coughsure.cp_service.reports.changes.verdicts import Verdict, begun, judge
from coughsure.cp_service.reports.totals.clock import MonitoredTime, check_span, milliseconds
from coughsure.cp_service.reports.totals.counted import counted_by_hour
from coughsure.cp_service.reports.totals.overlaps import counted_modes, overridden_ids
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.people.diary import today
from coughsure.cp_service.store.tables import Mode, Wearer
from coughsure.cp_service.store.upkeep.sweeps import sweeping
from coughsure.cp_service.store.views import summaries
from coughsure.cp_service.store.views.standings import (
    Listed,
    claim_standing,
    fill_standing,
    list_standings,
)

_VERSION = 2  # Raise it when the figures or their method change: stored ones are then made again.
_MARGIN = timedelta(minutes=1)  # Overlaps are settled by sounds just after midnight too.
_SWEEP_EVERY_S = 30
_SWEEP_FOR_S = 2


@dataclass(frozen=True)
class Treated:
    """What the list shows of the current treatment's `Verdict`."""

    name: str
    progress: str
    is_so_far: bool
    is_due: bool
    has_ended: bool
    outlook: str | None
    change: Change | None
    rose_from_zero: bool
    notes: list[str]

    @property
    def response(self) -> str | None:
        return self.change.response if self.change else None

    @property
    def is_rising(self) -> bool:
        return _is_rise(self.change, self.rose_from_zero)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return replace(cls(**stored), change=stored["change"] and Change(*stored["change"]))


@dataclass(frozen=True)
class Figures:
    """The last week of whole days, and its change from the weeks before."""

    hours: float
    rate: Estimate | None
    modes: list[Mode]
    change: Change | None
    notes: list[str]  # why there is no change, or what could pass for one
    rose_from_zero: bool = False
    treated: Treated | None = None

    @property
    def is_rising(self) -> bool:
        return _is_rise(self.change, self.rose_from_zero)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(
            hours=stored["hours"],
            rate=stored["rate"] and Estimate(*stored["rate"]),
            modes=list(map(Mode, stored["modes"])),
            change=stored["change"] and Change(*stored["change"]),
            notes=stored["notes"],
            rose_from_zero=stored.get("rose_from_zero", False),
            treated=Treated.from_json(stored["treated"]) if stored.get("treated") else None,
        )


def current_figures(listed: Listed) -> Figures | None:
    """The stored figures, unless they are for another day, time zone or version."""
    wearer, basis, figures = listed
    is_current = basis == _basis(wearer, today(wearer))
    return Figures.from_json(figures) if figures and is_current else None


def refresh(database: Database, wearers: Iterable[Wearer], *, for_s: float) -> dict[str, Figures]:
    """Work out and store the figures of each wearer in turn, until the time is spent."""
    deadline, done = monotonic() + for_s, {}
    for wearer in wearers:
        try:
            done[wearer.id] = _refresh(database, wearer)
        except Exception:  # One wearer's fault must not keep the others off the list.
            logging.getLogger(__name__).exception("could not work out a wearer's standing")
        if monotonic() >= deadline:
            break
    return done


def refresh_some(database: Database) -> bool:
    """One short turn at the outdated standings. Say whether another should follow at once."""
    with database.read() as session:
        due = [own.wearer for own in list_standings(session, None) if not current_figures(own)]
    return 0 < len(refresh(database, due, for_s=_SWEEP_FOR_S)) < len(due)


def refreshing_standings(database: Database) -> AbstractContextManager[None]:
    return sweeping(
        lambda: refresh_some(database),
        every_s=_SWEEP_EVERY_S,
        failure="could not refresh the wearer list",
    )


def _refresh(database: Database, wearer: Wearer) -> Figures:
    day = today(wearer)
    until = _midnight(wearer, day) + _MARGIN
    with database.write() as session:
        claim = claim_standing(session, wearer.id, _basis(wearer, day), until)
    with database.read() as session:
        figures = _measure(session, wearer, day)
    with database.write() as session:
        fill_standing(session, wearer.id, claim, asdict(figures))
    return figures


def _measure(session: Session, wearer: Wearer, day: date) -> Figures:
    comparison = trend(session, wearer, day, DEFAULT_CONFIDENCE)
    # The comparison's own rate leaves out hours with no like, and a new wearer has none.
    span = check_span(_midnight(wearer, comparison.after.first), _midnight(wearer, day))
    edges = milliseconds(span)
    watches = summaries.watches(session, wearer.id, *span)
    monitored = MonitoredTime(watch[:2] for watch in watches)
    hours, rate = float(monitored.between(edges).sum()) / 3_600_000, None
    if not is_too_little(hours):
        overridden = overridden_ids(session, wearer.id, *span)
        counted = counted_by_hour(session, wearer.id, span, monitored, edges, overridden)
        coughs = estimate_counts(counted, DEFAULT_CONFIDENCE)[COUGH][0]
        rate = Estimate._make(number / hours for number in coughs)
    marks, treated = treatments(session, wearer.id), None
    if so_far := begun(marks, day):
        treated = _treated(judge(session, wearer, so_far[-1], marks, day, DEFAULT_CONFIDENCE))
    modes, notes = counted_modes(watches, edges), _notes(comparison, comparison.warnings)
    return Figures(hours, rate, modes, comparison.change, notes, comparison.rose_from_zero, treated)


def _treated(verdict: Verdict) -> Treated:
    return Treated(
        name=verdict.course.mark.text,
        progress=verdict.progress,
        is_so_far=verdict.is_so_far,
        is_due=verdict.is_due,
        has_ended=verdict.has_ended,
        outlook=verdict.outlook,
        change=verdict.comparison.change,
        rose_from_zero=verdict.comparison.rose_from_zero,
        notes=_notes(verdict.comparison, verdict.warnings),
    )


def _notes(comparison: Comparison, warnings: list[str]) -> list[str]:
    return [comparison.reason, *warnings] if comparison.reason else warnings


def _is_rise(change: Change | None, rose_from_zero: bool) -> bool:
    return rose_from_zero or (change is not None and change.low > 0)


def _basis(wearer: Wearer, day: date) -> str:
    return f"version {_VERSION}, {day} in {wearer.time_zone}"


def _midnight(wearer: Wearer, day: date) -> datetime:
    return datetime.combine(day, time(), ZoneInfo(wearer.time_zone))
