"""Simulated weeks. Times are invented; p-values are the model's own, on held-out sounds."""

from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import uuid4
from zoneinfo import ZoneInfo

import numpy as np
import sqlalchemy as sa
from numpy.random import Generator
from scipy.special import logit
from sqlalchemy.orm import Session

from coughsure.cp_service.demo.stories import Story
from coughsure.cp_service.model.counting.fixed_rule import counted_by_p_values
from coughsure.cp_service.model.counting.sounds import BandedRates
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE
from coughsure.cp_service.reports.totals.clock import hour_edges
from coughsure.cp_service.store.people.diary import MAX_SEVERITY
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.sounds.model_rates import add_rates
from coughsure.cp_service.store.tables import (
    Event,
    Interval,
    Mark,
    MarkKind,
    Severity,
    State,
    Wearer,
)
from coughsure.features.support.errors import CoughsureError

__all__ = ["CLINICIAN", "WEEK", "WEEKS", "Story", "add_weeks"]

WEEK = timedelta(days=7)
WEEKS = 4
CLINICIAN = "demo-clinician"
_EXCESS_FOR_A_LOGIT = 0.55
_CHARGING_HOUR = 19
_OTHER_SOUNDS_AN_HOUR = 3
_COUGHS_IN_A_FIT = (1, 1, 2, 2, 3, 4)
_SOUND = timedelta(seconds=0.35)
_COUGH_SPACING = timedelta(seconds=0.7)
_KEEP_AUDIO_DAYS = 14
_MIDDLING_RATE = 14  # coughs an hour that feel like a severity of 50
_SEVERITY_SPREAD = 5


def add_weeks(
    session: Session,
    story: Story,
    model: EventModel,
    now: datetime,
    rng: Generator,
    *,
    weeks: int = WEEKS,
) -> None:
    """Store the wearer and their weeks up to `now`, in place of an earlier simulation."""
    wearer = _replace_wearer(session, story, now)
    if model.count_rule:
        add_rates(session, model.model_id, model.count_rates.to_json())
    edges = hour_edges(now - weeks * WEEK, now, ZoneInfo(story.time_zone))
    # Drawn first, so that a seed gives the same good and bad days at any time of day.
    day_factors = rng.lognormal(0, story.day_spread, weeks * WEEK.days + 2)
    awake_rates = [
        story.awake_rate(index / len(edges)) * day_factors[(edges[-1].date() - hour.date()).days]
        for index, hour in enumerate(edges[: -1 - story.silent_hours])
    ]
    _add_monitoring(session, story, wearer, model, edges, awake_rates, rng)
    _add_diary(session, story, edges, awake_rates, rng)


def _add_monitoring(
    session: Session,
    story: Story,
    wearer: Wearer,
    model: EventModel,
    edges: list[datetime],
    awake_rates: list[float],
    rng: Generator,
) -> None:
    pools, intervals, events = _scored_sounds(model), [], []
    for index, awake_rate in enumerate(awake_rates):
        if index in story.not_worn:
            continue
        hour = edges[index].hour
        start, end = (edge.astimezone(UTC) for edge in edges[index : index + 2])
        state = State.PAUSED if hour == _CHARGING_HOUR else State.MONITORING
        intervals.append({"id": uuid4(), "starts_at": start, "ends_at": end, "state": state})
        if state is State.PAUSED:
            continue
        rates = _rates(story, awake_rate, is_awake=hour not in wearer.sleep_hours)
        for label, time in _sounds(rates, start, end, rng):
            scores = pools[label][rng.integers(len(pools[label]))]
            events.append({"starts_at": time, "ends_at": time + _SOUND, **scores})
    for table, rows, shared in (
        (Interval, intervals, {"mode": story.mode}),
        (Event, events, {"model_id": model.model_id, "p_floors": model.calibration.p_floors}),
    ):
        if rows:
            insert = sa.insert(table).values(wearer_id=wearer.id, **shared)
            session.connection().execute(insert, rows)


def _add_diary(
    session: Session, story: Story, edges: list[datetime], awake_rates: list[float], rng: Generator
) -> None:
    for moment, kind, text in story.marks:
        day = edges[int(moment * (len(edges) - 1))].date()
        mark = Mark(wearer_id=story.wearer_id, day=day, kind=kind, text=text, author=CLINICIAN)
        mark.planned_days = story.planned_days if kind is MarkKind.TREATMENT else None
        session.add(mark)
    by_evening: dict[date, float] = dict(zip(map(datetime.date, edges), awake_rates, strict=False))
    by_evening.pop(edges[-1].date(), None)  # Today's is left for the visitor to give.
    for day, rate in by_evening.items():
        if rng.random() < story.days_logged:
            felt = rng.normal(MAX_SEVERITY * rate / (rate + _MIDDLING_RATE), _SEVERITY_SPREAD)
            score = round(min(max(felt, 0), MAX_SEVERITY))
            session.add(Severity(wearer_id=story.wearer_id, day=day, score=score))


def _scored_sounds(model: EventModel) -> dict[str, list[dict[str, Any]]]:
    """For each true label, the columns of an event for each of its held-out sounds."""
    held_out, counted_as = model.held_out[model.active], _counting(model)
    band_of = _banding(model)
    pools: dict[str, list[dict[str, Any]]] = {label: [] for label in held_out.labels}
    for truth, row in zip(held_out.truths, held_out.p_values.tolist(), strict=True):
        p_values = dict(zip(held_out.labels, row, strict=True))
        scores = {"p_values": p_values, "counted_as": counted_as(p_values), **p_columns(p_values)}
        pools[truth].append(scores | band_of(p_values[COUGH], scores["counted_as"]))
    return pools


def _banding(model: EventModel) -> Callable[[float, Any], dict[str, Any]]:
    """A sound's band follows from the share of coughs that are less like one."""
    if not isinstance(rates := model.count_rates, BandedRates):
        return lambda p_cough, counted_as: {}
    held_out = model.held_out[model.active]
    column = held_out.labels.index(COUGH)
    coughs = np.sort(held_out.p_values[held_out.is_true[:, column], column])

    def band_of(p_cough: float, counted_as: Any) -> dict[str, Any]:
        under = (coughs.searchsorted(p_cough) + 0.5) / (len(coughs) + 1)
        excess = _EXCESS_FOR_A_LOGIT * (logit(under) - logit(1 - rates.coughs_counted.mean))
        excess = max(excess, 1e-6) if counted_as == COUGH else min(excess, 0)
        return {"band": rates.bands.of(np.array([excess * rates.bands.scale]))[0]}

    return band_of


def _counting(model: EventModel) -> Callable[[dict[str, float]], str | None]:
    """Held-out sounds keep no margins, so p-values that count the same shares stand in for them."""
    if model.count_rule is None:
        return counted_by_p_values
    held_out, rates = model.held_out[model.active], model.count_rates
    least = {
        label: np.quantile(held_out.p_values[held_out.is_true[:, column], column], 1 - share.mean)
        for label, share in ((COUGH, rates.coughs_counted), (SNEEZE, rates.sneezes_counted))
        for column in [held_out.labels.index(label)]
    }

    def counted_as(p_values: dict[str, float]) -> str | None:
        label = max(p_values, key=p_values.__getitem__)
        return label if label in least and p_values[label] >= least[label] else None

    return counted_as


def _replace_wearer(session: Session, story: Story, now: datetime) -> Wearer:
    if earlier := session.get(Wearer, story.wearer_id):
        if not earlier.simulated:
            raise CoughsureError(f"{earlier.id} exists and is not simulated: choose another --out")
        session.delete(earlier)
        session.flush()
    wearer = Wearer(
        id=story.wearer_id,
        time_zone=story.time_zone,
        simulated=True,
        keep_audio_days=_KEEP_AUDIO_DAYS,
        last_sync_at=now - timedelta(hours=story.silent_hours),
        sleep_from=story.sleep[0],
        sleep_until=story.sleep[1],
    )
    session.add(wearer)
    session.flush()
    return wearer


def _rates(story: Story, awake_rate: float, *, is_awake: bool) -> dict[str, float]:
    """How often each sound begins in an hour. A fit of coughing begins once."""
    fits = awake_rate * len(_COUGHS_IN_A_FIT) / sum(_COUGHS_IN_A_FIT)
    if is_awake:
        return {COUGH: fits, SNEEZE: story.sneezes_an_hour, OTHER: _OTHER_SOUNDS_AN_HOUR}
    return {COUGH: fits * story.night_factor, OTHER: _OTHER_SOUNDS_AN_HOUR / 4}


def _sounds(
    rates: dict[str, float], start: datetime, end: datetime, rng: Generator
) -> Iterator[tuple[str, datetime]]:
    for label, rate in rates.items():
        for share in rng.random(rng.poisson(rate * ((end - start) / timedelta(hours=1)))):
            first = start + (end - start) * share
            for repeat in range(rng.choice(_COUGHS_IN_A_FIT) if label == COUGH else 1):
                if (time := first + repeat * _COUGH_SPACING) < end:
                    yield label, time
