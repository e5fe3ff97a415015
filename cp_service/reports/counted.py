"""Stored events as the tables that estimates are made from."""

from collections.abc import Collection
from datetime import datetime

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import CountRates
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES
from coughsure.cp_service.reports.clock import MonitoredTime
from coughsure.cp_service.store.model_rates import find_rates
from coughsure.cp_service.store.summaries import Integers, starts_by_model


def rates_by_model(session: Session, model_ids: Collection[str]) -> dict[str, CountRates]:
    stored = find_rates(session, model_ids)
    return {
        model_id: CountRates.from_json(stored[model_id]) if model_id in stored else FIXED_RATES
        for model_id in model_ids
    }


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
    """
    starts = starts_by_model(session, wearer_id, *span, without=overridden)
    rates = rates_by_model(session, starts)
    tables = {own: np.zeros((len(edges), 3), np.int64) for own in rates.values() or [FIXED_RATES]}
    for model_id, kinds in starts.items():
        table = tables[rates[model_id]]
        for column, times in enumerate(kinds):
            inside = monitored.holds(times)
            table[:-1, column] += np.diff(np.searchsorted(times[inside], edges))
            table[-1, column] += (~inside).sum()
    return tables
