"""Counting a sound once, where several devices on one token heard it.

Nothing that they send names the device. But one device's intervals follow one another, and so do
its batches and clips. Where both overlap, there are two devices, and their sounds are paired off.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.reports.totals.clock import MonitoredTime
from coughsure.cp_service.store.sounds.sources import may_be_device
from coughsure.cp_service.store.views import summaries
from coughsure.cp_service.store.views.summaries import NO_EVENTS, Delivered, Integers, Watch

SAME_SOUND_MS = 2000  # allows for two devices' clocks
_MOST_NEIGHBOURS = 32  # bounds the work, however many sounds are sent for one moment
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def echo_ids(
    session: Session, wearer_id: str, span: tuple[datetime, datetime], watches: Sequence[Watch]
) -> Integers:
    """The ids of the events whose sound another device on their token had sent already."""
    found = [NO_EVENTS]
    for source, stretches in _shared_stretches(watches).items():
        first, last = stretches[0][0], max(end for _, end in stretches)
        since, until = (_EPOCH + timedelta(milliseconds=own) for own in (first, last))
        events = summaries.delivered(
            session, wearer_id, max(since, span[0]), min(until, span[1]), source
        )
        is_shared = MonitoredTime(stretches).holds(events.starts)
        found.append(_echoes(Delivered(*(column[is_shared] for column in events))))
    return np.concatenate(found)


def _shared_stretches(watches: Sequence[Watch]) -> dict[str, list[tuple[int, int]]]:
    """When each token monitored twice over. `watches` are in order of their starts."""
    stretches, reached = defaultdict(list), dict[str, int]()
    for start, end, _, source in watches:
        if source and may_be_device(source):
            so_far = reached.get(source, start)
            # A shorter overlap is one device's clock being set.
            if min(end, so_far) - start > SAME_SOUND_MS:
                stretches[source].append((start, min(end, so_far)))
            reached[source] = max(so_far, end)
    return stretches


def _echoes(events: Delivered) -> Integers:
    """The nearest events join first, and a sound takes only one event from each device."""
    ids, opens, closes = events.ids.tolist(), events.opens.tolist(), events.closes.tolist()
    deliveries = events.deliveries.tolist()

    def are_two_devices(one: int, other: int) -> bool:
        is_at_once = opens[one] < closes[other] and opens[other] < closes[one]
        return is_at_once and deliveries[one] != deliveries[other]

    sounds: dict[int, list[int]] = {}
    for one, other in _near_pairs(events):
        first, second = sounds.get(one, [one]), sounds.get(other, [other])
        if all(are_two_devices(a, b) for a in first for b in second):
            joined = first + second
            sounds.update(dict.fromkeys(joined, joined))
    echoes = [ids[own] for own, sound in sounds.items() if any(ids[e] < ids[own] for e in sound)]
    return np.array(echoes, np.int64)


def _near_pairs(events: Delivered) -> Iterator[tuple[int, int]]:
    """The places of events of different deliveries that may be one sound, the nearest first."""
    starts, deliveries = events.starts, events.deliveries
    pairs = [np.zeros((2, 0), np.int64)]
    for step in range(1, _MOST_NEIGHBOURS + 1):
        near = np.flatnonzero(starts[step:] - starts[:-step] <= SAME_SOUND_MS)
        if not len(near):
            break
        near = near[deliveries[near] != deliveries[near + step]]
        pairs.append(np.array([near, near + step]))
    earlier, later = np.hstack(pairs)
    order = np.lexsort((earlier, starts[later] - starts[earlier]))
    return zip(earlier[order].tolist(), later[order].tolist(), strict=True)
