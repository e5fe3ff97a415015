"""Counting each moment once, where several devices or uploads heard it.

A monitored moment belongs to one source: listen mode before trigger mode, then by `precedence`.
The events of the others are overridden. The rule reads times and sources, never a model's answer.
Devices on one token are one source, within which `shared_tokens` finds the sounds sent twice.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from coughsure.cp_service.reports.totals.clock import EARLIEST, LATEST, MonitoredTime
from coughsure.cp_service.reports.totals.shared_tokens import SAME_SOUND_MS, echo_ids
from coughsure.cp_service.store.sounds.sources import Source, may_be_device, precedence
from coughsure.cp_service.store.tables import Event, Mode
from coughsure.cp_service.store.views import summaries
from coughsure.cp_service.store.views.summaries import Integers, Watch

_MARGIN = timedelta(minutes=1)  # so that where a span is cut changes no event's fate
_NOBODY = -1


def overridden_ids(session: Session, wearer_id: str, since: datetime, until: datetime) -> Integers:
    """The ids of the overridden events in the span, and of any just beside it."""
    span = max(since, EARLIEST) - _MARGIN, min(until, LATEST) + _MARGIN
    heard_by = summaries.event_sources(session, wearer_id, *span)
    watches = summaries.watches(session, wearer_id, *span)
    sources = sorted({*heard_by, *(watch.source for watch in watches)}, key=precedence)
    echoes = echo_ids(session, wearer_id, span, watches)
    if len(sources) < 2:
        return echoes
    ids, starts, owners = summaries.starts_by_source(session, wearer_id, *span, sources)
    return ids[_is_overridden(starts, owners, sources, watches) | np.isin(ids, echoes)]


def overridden_among(session: Session, events: Sequence[Event]) -> set[int]:
    """The ids of the overridden ones among some of a wearer's events, given in time order."""
    if not events:
        return set()
    first, last = events[0], events[-1]
    ids = overridden_ids(session, first.wearer_id, first.starts_at, last.starts_at)
    return {event.id for event in events}.intersection(ids.tolist())


def counted_modes(watches: Sequence[Watch], edges: Integers) -> list[Mode]:
    """The modes behind a span's counts: trigger mode is none of them if listening covered it."""
    listening = [watch for watch in watches if watch.mode is Mode.LISTEN]
    whole, listened = (
        MonitoredTime(watch[:2] for watch in own).between(edges).sum()
        for own in (watches, listening)
    )
    # Where the source is unknown, the two modes' events cannot be told apart, and all count.
    is_mixed = any(watch.source is None and watch.mode is Mode.TRIGGER for watch in watches)
    return sorted(
        {watch.mode for watch in (watches if whole > listened or is_mixed else listening)}
    )


def _is_overridden(
    starts: Integers, owners: Integers, sources: Sequence[Source], watches: Sequence[Watch]
) -> NDArray[np.bool_]:
    """`owners` holds each event's place in `sources`, which are in order of precedence."""
    places = {source: place for place, source in enumerate(sources)}
    leaders = np.full(len(starts), _NOBODY)
    is_accounted_for = np.zeros(len(starts), bool)
    ranked = sorted(watches, key=lambda own: (own.mode is Mode.TRIGGER, places[own.source]))
    for watch in reversed(ranked):
        during = slice(*starts.searchsorted(watch[:2]))
        leaders[during] = places[watch.source]
        is_accounted_for[during] |= owners[during] == places[watch.source]
    is_monitored, counts = leaders != _NOBODY, owners == leaders

    # A device that was paired again sends some events under another token than their interval.
    # They stand in for the leading device's, unless a sound of another source counts just then.
    is_device = np.array([may_be_device(source) for source in sources])
    is_stray = is_monitored & ~is_accounted_for & is_device[owners] & is_device[leaders]
    for owner in np.unique(owners[is_stray]):
        strays, taken = is_stray & (owners == owner), starts[counts & (owners != owner)]
        before = taken.searchsorted(starts[strays] - SAME_SOUND_MS)
        counts[strays] = before == taken.searchsorted(starts[strays] + SAME_SOUND_MS, "right")
    overridden: NDArray[np.bool_] = is_monitored & ~counts
    return overridden
