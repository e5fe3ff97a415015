"""Counts and rates for each hour and day of a wearer's own clock, at one confidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S, Count, bout_starts
from coughsure.cp_service.model.counting.estimates import CountRates, Estimate, estimate_counts
from coughsure.cp_service.model.counting.sufficiency import is_too_little
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.model.sets.prediction import Prediction, significance
from coughsure.cp_service.reports.totals.clock import (
    MonitoredTime,
    check_span,
    hour_edges,
    milliseconds,
)
from coughsure.cp_service.reports.totals.counted import counted_by_hour
from coughsure.cp_service.reports.totals.overlaps import counted_modes, overridden_ids
from coughsure.cp_service.store.tables import Mode, Wearer
from coughsure.cp_service.store.tables.people import SLEEP_FROM, SLEEP_UNTIL, hours_between
from coughsure.cp_service.store.views import summaries
from coughsure.cp_service.store.views.summaries import (
    COUGH_BIT,
    SNEEZE_BIT,
    Coughs,
    Heard,
    Integers,
)

SETS_CAVEAT = (
    "Clear sounds can only be a cough, and possible ones may be. Of the coughs that the device "
    "picks up, and that are like those the model was calibrated on, the chosen share is among the "
    "possible ones, on average. The range between the two is no interval for the true count."
)
CAVEATS = (
    "An estimate corrects the counted sounds for missed and false ones, by how sure the model was "
    "of each and by any that were heard. Its interval, at the chosen confidence, allows for chance "
    "and for how much people and their surroundings differ.",
    "The true count can lie outside the interval. It cannot allow for other people's coughs, for "
    "coughs that are too faint or too close together to be told apart, or for a microphone or "
    "surroundings unlike those of the calibration.",
    SETS_CAVEAT,
    "Rates are per monitored hour. Time that was not monitored is unknown, not zero.",
)
TRIGGER_WARNING = (
    "In trigger mode the watch hears only coughs and sneezes that come with a hand motion, so it "
    "undercounts, and its rates cannot be compared with those of listen mode."
)
OVERLAP_WARNING = (
    "More than one device or upload covered some of this time. Each moment is counted from one "
    "of them, and the others' sounds are not counted."
)
UNTIMED_WARNING = (
    "A recorder cut out its pauses in some of this time, so its sounds are all placed at the start "
    "of its recording. Only a total over that whole recording is right: single hours, the split "
    "between days, and bouts are not."
)
_NOTHING = Count(0, 0)
_USUAL_SLEEP = hours_between(SLEEP_FROM, SLEEP_UNTIL)
_HOUR_MS = 3_600_000

Rate = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Period:
    """What was heard while monitoring. Its times are in the wearer's zone.

    `bouts_counted` follows the counted and corrected coughs. `bouts` is no range: a possible cough
    can join two clear bouts into one. Estimates are None where nothing was monitored.
    """

    start: datetime
    end: datetime
    monitored_hours: float
    coughs: Count
    sneezes: Count
    bouts: Count
    cough_estimate: Estimate | None = None
    sneeze_estimate: Estimate | None = None
    bouts_counted: int = 0

    @property
    def cough_rate(self) -> Rate | None:
        return self._rate(self.coughs)

    @property
    def sneeze_rate(self) -> Rate | None:
        return self._rate(self.sneezes)

    @property
    def cough_rate_estimate(self) -> Estimate | None:
        return self._hourly(self.cough_estimate)

    @property
    def too_little_monitoring(self) -> bool:
        return is_too_little(self.monitored_hours)

    @property
    def known_rate(self) -> Estimate | None:
        """The cough rate that pages show."""
        return None if self.too_little_monitoring else self.cough_rate_estimate

    @property
    def sneeze_rate_estimate(self) -> Estimate | None:
        return self._hourly(self.sneeze_estimate)

    def _hourly(self, count: Estimate | None) -> Estimate | None:
        return count and Estimate._make(number / self.monitored_hours for number in count)

    def _rate(self, count: Count) -> Rate | None:
        hours = self.monitored_hours
        return (count.clear / hours, count.possible / hours) if hours else None


@dataclass(frozen=True)
class Summary:
    """`day` is the time awake and `night` the time asleep, whenever the wearer sleeps."""

    wearer_id: str
    time_zone: str
    simulated: bool
    confidence: float
    bout_gap_s: float
    total: Period
    day: Period
    night: Period
    days: list[Period]
    hours: list[Period]
    unmonitored_coughs: Count  # heard outside monitored time, and so in no period
    unmonitored_sneezes: Count
    modes: list[Mode]
    model_ids: list[str]
    warnings: list[str]
    unmonitored_cough_estimate: Estimate | None = None
    unmonitored_sneeze_estimate: Estimate | None = None
    # A row for each of `hours`, as `estimate_counts` takes them.
    counted: Mapping[CountRates, Integers] = field(default_factory=dict, compare=False)
    overridden_coughs: Count = _NOTHING  # heard while another source was counted
    overridden_sneezes: Count = _NOTHING
    sleep_hours: frozenset[int] = _USUAL_SLEEP
    overridden_coughs_counted: int = 0
    has_times: bool = True


def summarise(
    session: Session,
    wearer: Wearer,
    *,
    since: datetime,
    until: datetime,
    confidence: float,
    bout_gap_s: float = BOUT_GAP_S,
) -> Summary:
    """Summarise the events that start from `since` to just before `until`."""
    span, threshold = check_span(since, until), significance(confidence)
    watches = summaries.watches(session, wearer.id, *span)
    overridden = overridden_ids(session, wearer.id, *span)
    (events, coughs), (left_out, coughs_left_out) = summaries.sounds_apart(
        session, wearer.id, *span, threshold, overridden
    )
    floors = summaries.floors_by_model(session, wearer.id, *span, threshold)

    monitored = MonitoredTime(watch[:2] for watch in watches)
    inside = monitored.holds(events.starts)
    edges = hour_edges(*span, ZoneInfo(wearer.time_zone))
    edges_ms = milliseconds(edges)
    heard = Heard(*(column[inside] for column in events))
    table = _by_hour(heard, coughs, monitored, edges_ms, bout_gap_s)
    counted = counted_by_hour(session, wearer.id, span, monitored, edges_ms, overridden)
    is_day = np.isin([start.hour for start in edges[:-1]], list(wearer.sleep_hours), invert=True)
    new_dates = [i for i in range(1, len(table)) if edges[i].date() != edges[i - 1].date()]
    dates = list(pairwise([0, *new_dates, len(table)]))

    def by_period(hours: Integers) -> Integers:
        """The total, day and night, then each date, then each hour."""
        whole = (hours.sum(axis=0), hours[is_day].sum(axis=0), hours[~is_day].sum(axis=0))
        return np.vstack([*whole, np.add.reduceat(hours, [0, *new_dates]), hours])

    estimates = estimate_counts(
        {rates: np.vstack([by_period(own[:-1]), own[-1]]) for rates, own in counted.items()},
        confidence,
    )
    *in_periods, unmonitored = zip(estimates[COUGH], estimates[SNEEZE], strict=True)
    bounds = [*[(0, len(table))] * 3, *dates, *pairwise(range(len(edges)))]
    total, day, night, *rest = (
        _period(edges[first], edges[last], row, own)
        for (first, last), row, own in zip(bounds, by_period(table), in_periods, strict=True)
    )
    modes = counted_modes(watches, edges_ms)
    has_times = summaries.has_times(session, wearer.id, *span)
    return Summary(
        wearer_id=wearer.id,
        time_zone=wearer.time_zone,
        simulated=wearer.simulated,
        confidence=confidence,
        bout_gap_s=bout_gap_s,
        total=total,
        day=day,
        night=night,
        days=rest[: len(dates)],
        hours=rest[len(dates) :],
        unmonitored_coughs=_count(events.sets[~inside], COUGH_BIT),
        unmonitored_sneezes=_count(events.sets[~inside], SNEEZE_BIT),
        modes=modes,
        model_ids=list(floors),
        warnings=_warnings(floors, modes, confidence)
        + [OVERLAP_WARNING] * bool(len(left_out.sets) or len(coughs_left_out.starts))
        + [UNTIMED_WARNING] * (not has_times),
        unmonitored_cough_estimate=unmonitored[0],
        unmonitored_sneeze_estimate=unmonitored[1],
        counted={rates: own[:-1] for rates, own in counted.items()},
        overridden_coughs=_count(left_out.sets, COUGH_BIT),
        overridden_sneezes=_count(left_out.sets, SNEEZE_BIT),
        sleep_hours=wearer.sleep_hours,
        overridden_coughs_counted=len(coughs_left_out.starts),
        has_times=has_times,
    )


def _by_hour(
    events: Heard, counted: Coughs, monitored: MonitoredTime, edges: Integers, gap_s: float
) -> Integers:
    """A row for each hour: monitored time, two columns for each `Count`, then the counted bouts."""
    coughs, sneezes = (
        [events.sets == bit, events.sets & bit > 0] for bit in (COUGH_BIT, SNEEZE_BIT)
    )
    times = [events.starts[chosen] for chosen in (*coughs, *sneezes)]
    times += [bout_starts(events.starts[chosen], events.ends[chosen], gap_s) for chosen in coughs]
    inside = monitored.holds(counted.starts)
    times.append(bout_starts(counted.starts[inside], counted.ends[inside], gap_s))
    counts = (np.diff(np.searchsorted(column, edges)) for column in times)
    return np.column_stack([monitored.between(edges), *counts])


def _period(
    start: datetime, end: datetime, row: Integers, estimates: tuple[Estimate, Estimate]
) -> Period:
    monitored_ms, *counts, bouts_counted = row.tolist()
    coughs, sneezes, bouts = map(Count, counts[::2], counts[1::2])
    cough, sneeze = estimates if monitored_ms else (None, None)
    hours = monitored_ms / _HOUR_MS
    return Period(start, end, hours, coughs, sneezes, bouts, cough, sneeze, bouts_counted)


def _count(sets: Integers, bit: int) -> Count:
    return Count(int((sets == bit).sum()), int((sets & bit > 0).sum()))


def _warnings(
    floors: dict[str, dict[str, float]], modes: list[Mode], confidence: float
) -> list[str]:
    # A sound that fits a label perfectly draws only the warnings that are about the calibration.
    notes = [
        f"In model {model_id}, {note}."
        for model_id, p_floors in floors.items()
        for note in Prediction({COUGH: 1.0}, model_id, p_floors).warnings(confidence)
    ]
    return [*notes, TRIGGER_WARNING] if Mode.TRIGGER in modes else notes
