"""The wearer's clock hours, and how much of each was monitored."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from coughsure.cp_service.store.views.summaries import Integers
from coughsure.features.support.errors import CoughsureError

MAX_SPAN = timedelta(days=366)
EARLIEST = datetime(1970, 1, 1, tzinfo=UTC)
LATEST = datetime(9000, 1, 1, tzinfo=UTC)


def check_span(since: datetime, until: datetime) -> tuple[datetime, datetime]:
    """Return the span in UTC, where subtraction is not fooled by a clock change."""
    if not all(EARLIEST <= time < LATEST for time in (since, until)):
        raise CoughsureError("since and until must lie in the years 1970 to 8999")
    since, until = since.astimezone(UTC), until.astimezone(UTC)
    if not timedelta(0) < until - since <= MAX_SPAN:
        raise CoughsureError(f"until must be after since, by at most {MAX_SPAN.days} days")
    return since, until


def hour_edges(since: datetime, until: datetime, zone: ZoneInfo) -> list[datetime]:
    """Both ends of a span in UTC, and each full hour of the zone's clock between them."""
    edges = []
    while since < until:
        edges.append(local := since.astimezone(zone))
        since += timedelta(
            minutes=60 - local.minute, seconds=-local.second, microseconds=-local.microsecond
        )
    return [*edges, until.astimezone(zone)]


def milliseconds(times: Iterable[datetime]) -> Integers:
    return np.array([round(time.timestamp() * 1000) for time in times], np.int64)


class MonitoredTime:
    """The union of intervals that come in order of start. All times are in milliseconds."""

    def __init__(self, intervals: Iterable[tuple[int, int]]) -> None:
        merged = [[-1, -1]]  # Empty, so that every time has an interval before it.
        for start, end in intervals:
            if start > merged[-1][1]:
                merged.append([start, end])
            else:
                merged[-1][1] = max(merged[-1][1], end)
        self._starts, self._ends = np.array(merged, np.int64).T

    def holds(self, times: Integers) -> NDArray[np.bool_]:
        return times < self._ends[self._latest(times)]

    def between(self, edges: Integers) -> Integers:
        """The monitored time from each edge to the next."""
        latest = self._latest(edges)
        still_to_come = np.maximum(self._ends[latest] - edges, 0)
        return np.diff(np.cumsum(self._ends - self._starts)[latest] - still_to_come)

    def _latest(self, times: Integers) -> Integers:
        return np.searchsorted(self._starts, times, side="right") - 1
