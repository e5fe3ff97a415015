"""Stored events as the tables that estimates are made from."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import COUNTED_AS, CountRates, column_of
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES
from coughsure.cp_service.model.counting.reviewed import Sample, own_rates
from coughsure.cp_service.model.counting.sounds import (
    BandedRates,
    Sound,
    rates_from_json,
    tables_of,
)
from coughsure.cp_service.reports.totals.clock import MonitoredTime, milliseconds
from coughsure.cp_service.store.checking.reviews import CANNOT_TELL, drawn_sounds, heard_sounds
from coughsure.cp_service.store.sounds.model_rates import find_rates
from coughsure.cp_service.store.tables import SoundReview
from coughsure.cp_service.store.views.summaries import Integers, scored_starts


def rates_by_model(session: Session, model_ids: Collection[str]) -> dict[str, CountRates]:
    stored = find_rates(session, model_ids)
    return {
        model_id: rates_from_json(stored[model_id]) if model_id in stored else FIXED_RATES
        for model_id in model_ids
    }


def wearers_rates(
    session: Session, wearer_id: str, model_ids: Collection[str]
) -> dict[str, CountRates]:
    """Each model's rates, given the sounds that were drawn from among its counts of this wearer.

    With bands, a heard sound tells of its own period alone, and the rates stay as they are.
    """
    # A day's draws come from much the same pool.
    by_day: dict[str | None, dict[date, list[SoundReview]]] = defaultdict(lambda: defaultdict(list))
    for review in drawn_sounds(session, wearer_id):
        if review.drawn_at and review.label != CANNOT_TELL:
            by_day[review.model_id][review.drawn_at.date()].append(review)
    return {
        model_id: rates
        if isinstance(rates, BandedRates)
        else own_rates(rates, tuple(map(_sample, by_day[model_id].values())))
        for model_id, rates in rates_by_model(session, model_ids).items()
    }


def _sample(reviews: list[SoundReview]) -> Sample:
    heard = np.zeros((3, 3), np.int64)
    for review in reviews:
        heard[column_of(review.counted_as), column_of(review.label)] += 1
    return Sample(tuple(reviews[-1].pool or ()), tuple(map(tuple, heard.tolist())))


def tables_by_model(
    rates: Mapping[str, CountRates], sounds: Mapping[tuple[str, Sound], int]
) -> dict[CountRates, Integers]:
    """One period, from the number of each sound by the id of its model."""
    by_rates: dict[CountRates, Counter[Sound]] = {own: Counter() for own in rates.values()}
    for (model_id, sound), number in sounds.items():
        by_rates[rates[model_id]][sound] += number
    return _added(tables_of(own, some) for own, some in by_rates.items())


def counted_by_hour(
    session: Session,
    wearer_id: str,
    span: tuple[datetime, datetime],
    monitored: MonitoredTime,
    edges: Integers,
    overridden: Integers,
) -> dict[CountRates, Integers]:
    """The tables of `estimate_counts`, with a row for each hour and then the unmonitored time.

    Models with the same rates share a table. A span with no events gets the fixed rule's rates.
    A reviewed sound counts as it was heard.
    """

    def rows_of(times: Integers) -> Integers:
        hours = edges.searchsorted(times, "right") - 1
        return np.where(monitored.holds(times), hours, len(edges) - 1)

    scored = scored_starts(session, wearer_id, *span, overridden)
    rates, left_out = wearers_rates(session, wearer_id, scored), set(overridden.tolist())
    heard = [
        sound
        for sound in heard_sounds(session, wearer_id)
        if span[0] <= sound.starts_at < span[1] and sound.id not in left_out
    ]
    heard_rows = rows_of(milliseconds([sound.starts_at for sound in heard]))
    parts = []
    for model_id, (starts, kinds, bands) in scored.items():
        sounds: dict[Sound, Integers] = defaultdict(lambda: np.zeros(len(edges), np.int64))
        rows, codes = rows_of(starts), bands * len(COUNTED_AS) + kinds
        for code in np.unique(codes).tolist():
            band, kind = divmod(code, len(COUNTED_AS))
            sound = Sound(band if band >= 0 else None, COUNTED_AS[kind])
            sounds[sound] = np.bincount(rows[codes == code], minlength=len(edges))
        for own, row in zip(heard, heard_rows, strict=True):
            if own.model_id == model_id:
                sounds[Sound(own.band, own.counted_as)][row] -= 1
                sounds[Sound(own.band, own.counted_as, own.label, own.drawn)][row] += 1
        parts.append(tables_of(rates[model_id], sounds, len(edges)))
    return _added(parts) or {FIXED_RATES: np.zeros((len(edges), len(COUNTED_AS)), np.int64)}


def _added(parts: Iterable[Mapping[CountRates, Integers]]) -> dict[CountRates, Integers]:
    tables: dict[CountRates, Integers] = {}
    for part in parts:
        for own, table in part.items():
            tables[own] = tables.get(own, 0) + table
    return tables
