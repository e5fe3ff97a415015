"""Each model's rates of missed and false events, which its events need after it has gone."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.tables import ModelRates


def find_rates(session: Session, model_ids: Collection[str]) -> dict[str, Any]:
    """By model id. A model that counts by the fixed rule has none."""
    query = sa.select(ModelRates).where(ModelRates.model_id.in_(model_ids))
    return {row.model_id: row.rates for row in session.scalars(query)}


def add_rates(session: Session, model_id: str, rates: dict[str, Any]) -> None:
    """A model's id is a digest of its rates too, so any that are there already are the same."""
    with suppress(sa.exc.IntegrityError), session.begin_nested():
        session.add(ModelRates(model_id=model_id, rates=rates))
