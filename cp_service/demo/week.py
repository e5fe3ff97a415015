"""A simulated week. Times are invented; p-values are the model's own, on held-out sounds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import uuid4
from zoneinfo import ZoneInfo

import numpy as np
from numpy.random import Generator
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.fixed_rule import counted_by_p_values
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE
from coughsure.cp_service.model.model import Model
from coughsure.cp_service.reports.clock import hour_edges
from coughsure.cp_service.reports.summary import DAY_HOURS
from coughsure.cp_service.store.events import p_columns
from coughsure.cp_service.store.model_rates import add_rates
from coughsure.cp_service.store.tables import Event, Interval, Mode, State, Wearer
from coughsure.features.support.errors import CoughsureError

WEEK = timedelta(days=7)
_CHARGING_HOUR = 19
_OTHER_SOUNDS_AN_HOUR = 3
_COUGHS_IN_A_FIT = (1, 1, 2, 2, 3, 4)
_SOUND = timedelta(seconds=0.35)
_COUGH_SPACING = timedelta(seconds=0.7)
_KEEP_AUDIO_DAYS = 14


@dataclass(frozen=True)
class Story:
    wearer_id: str
    time_zone: str
    coughs_an_hour: tuple[float, float]  # by day, at the week's start and at its end
    night_factor: float
    sneezes_an_hour: float
    mode: Mode = Mode.LISTEN
    not_worn: range = range(0)  # hours of the week


STORIES = (
    Story("simulated-01", "Europe/London", (30, 5), 0.3, 0.5, not_worn=range(58, 69)),
    Story("simulated-02", "America/New_York", (4, 22), 1.3, 0.2, not_worn=range(100, 106)),
    Story("simulated-03", "Asia/Kolkata", (3, 3), 0.2, 4),
    Story("simulated-04", "UTC", (8, 8), 0.1, 0.3, Mode.TRIGGER, not_worn=range(70, 104)),
)


def add_week(session: Session, story: Story, model: Model, now: datetime, rng: Generator) -> None:
    """Store the wearer and their week up to `now`, in place of an earlier simulation."""
    _replace_wearer(session, story, now)
    held_out, floors = model.held_out[model.active], model.calibration.p_floors
    truths = np.array(held_out.truths)
    pools = {label: held_out.p_values[truths == label] for label in held_out.labels}
    counted_as = _counting(model)
    if model.count_rule:
        add_rates(session, model.model_id, model.count_rates.to_json())
    edges = hour_edges(now - WEEK, now, ZoneInfo(story.time_zone))
    for index, local in enumerate(edges[:-1]):
        if index in story.not_worn:
            continue
        start, end = (edge.astimezone(now.tzinfo) for edge in edges[index : index + 2])
        state = State.PAUSED if local.hour == _CHARGING_HOUR else State.MONITORING
        whose = {"wearer_id": story.wearer_id}
        session.add(
            Interval(
                id=uuid4(), starts_at=start, ends_at=end, state=state, mode=story.mode, **whose
            )
        )
        if state is State.PAUSED:
            continue
        rates = _rates(story, index / len(edges), local.hour in DAY_HOURS)
        for label, time in _sounds(rates, start, end, rng):
            p_values = dict(zip(held_out.labels, rng.choice(pools[label]).tolist(), strict=True))
            scores = {"p_values": p_values, "p_floors": floors, **p_columns(p_values)}
            scores["counted_as"] = counted_as(p_values)
            span = {"starts_at": time, "ends_at": time + _SOUND}
            session.add(Event(model_id=model.model_id, **whose, **span, **scores))


def _counting(model: Model) -> Callable[[dict[str, float]], str | None]:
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


def _replace_wearer(session: Session, story: Story, now: datetime) -> None:
    if earlier := session.get(Wearer, story.wearer_id):
        if not earlier.simulated:
            raise CoughsureError(f"{earlier.id} exists and is not simulated: choose another --out")
        session.delete(earlier)
        session.flush()
    session.add(
        Wearer(
            id=story.wearer_id,
            time_zone=story.time_zone,
            simulated=True,
            keep_audio_days=_KEEP_AUDIO_DAYS,
            last_sync_at=now,
        )
    )
    session.flush()


def _rates(story: Story, progress: float, is_day: bool) -> dict[str, float]:
    """How often each sound begins in an hour. A fit of coughing begins once."""
    first, last = story.coughs_an_hour
    fits = first * (last / first) ** progress / float(np.mean(_COUGHS_IN_A_FIT))
    if is_day:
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
