"""Stored events as the tables that estimates are made from."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import CountRates, column_of
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES
from coughsure.cp_service.model.counting.reviewed import Sample, own_rates, with_reviews
from coughsure.cp_service.reports.clock import MonitoredTime, milliseconds
from coughsure.cp_service.store.model_rates import find_rates
from coughsure.cp_service.store.reviews import CANNOT_TELL, drawn_sounds, heard_sounds
from coughsure.cp_service.store.summaries import Integers, starts_by_model
from coughsure.cp_service.store.tables import SoundReview


def rates_by_model(session: Session, model_ids: Collection[str]) -> dict[str, CountRates]:
    stored = find_rates(session, model_ids)
    return {
        model_id: CountRates.from_json(stored[model_id]) if model_id in stored else FIXED_RATES
        for model_id in model_ids
    }


def wearers_rates(
    session: Session, wearer_id: str, model_ids: Collection[str]
) -> dict[str, CountRates]:
    """Each model's rates, given the sounds that were drawn from among its counts of this wearer."""
    # A day's draws come from much the same pool.
    by_day: dict[str | None, dict[date, list[SoundReview]]] = defaultdict(lambda: defaultdict(list))
    for review in drawn_sounds(session, wearer_id):
        if review.drawn_at and review.label != CANNOT_TELL:
            by_day[review.model_id][review.drawn_at.date()].append(review)
    return {
        model_id: own_rates(rates, tuple(map(_sample, by_day[model_id].values())))
        for model_id, rates in rates_by_model(session, model_ids).items()
    }


def _sample(reviews: list[SoundReview]) -> Sample:
    heard = np.zeros((3, 3), np.int64)
    for review in reviews:
        heard[column_of(review.counted_as), column_of(review.label)] += 1
    return Sample(tuple(reviews[-1].pool or ()), tuple(map(tuple, heard.tolist())))


def counted_in_one_period(
    rates: Mapping[str, CountRates],
    counts: Iterable[tuple[str, str | None, int]],
    heard: Iterable[tuple[str, str | None, str]],
) -> dict[CountRates, Integers]:
    """Each row names a model and what it counted sounds as, then their number or one's label."""
    tables = {own: np.zeros((1, 3), np.int64) for own in rates.values()}
    for model_id, counted_as, number in counts:
        tables[rates[model_id]][0, column_of(counted_as)] += number
    return _as_heard(tables, ((rates[model_id], 0, kind, label) for model_id, kind, label in heard))


def counted_by_hour(
    session: Session,
    wearer_id: str,
    span: tuple[datetime, datetime],
    monitored: MonitoredTime,
    edges: Integers,
    overridden: Integers,
) -> dict[CountRates, Integers]:
    """Events counted as a cough, a sneeze and neither: a row for each hour, then the unmonitored.

    Models with the same rates share a table. A span with no events gets the fixed rule's rates.
    A reviewed sound counts as it was heard, in a table of its own.
    """
    starts = starts_by_model(session, wearer_id, *span, without=overridden)
    rates = wearers_rates(session, wearer_id, starts)
    tables = {own: np.zeros((len(edges), 3), np.int64) for own in rates.values() or [FIXED_RATES]}
    for model_id, kinds in starts.items():
        table = tables[rates[model_id]]
        for column, times in enumerate(kinds):
            inside = monitored.holds(times)
            table[:-1, column] += np.diff(np.searchsorted(times[inside], edges))
            table[-1, column] += (~inside).sum()
    left_out = set(overridden.tolist())
    heard = [
        sound
        for sound in heard_sounds(session, wearer_id)
        if span[0] <= sound.starts_at < span[1] and sound.id not in left_out
    ]
    times = milliseconds([sound.starts_at for sound in heard])
    hours = np.where(monitored.holds(times), edges.searchsorted(times, "right") - 1, -1)
    return _as_heard(
        tables,
        (
            (rates[sound.model_id], hour, sound.counted_as, sound.label)
            for sound, hour in zip(heard, hours, strict=True)
        ),
    )


def _as_heard(
    tables: Mapping[CountRates, Integers], heard: Iterable[tuple[CountRates, int, str | None, str]]
) -> dict[CountRates, Integers]:
    reviewed = {own: np.zeros((*table.shape, 3), np.int64) for own, table in tables.items()}
    for own, row, counted_as, label in heard:
        reviewed[own][row, column_of(counted_as), column_of(label)] += 1
    parts = (with_reviews(own, table, reviewed[own]) for own, table in tables.items())
    return {own: table for part in parts for own, table in part.items()}
