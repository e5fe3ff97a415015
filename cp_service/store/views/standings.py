"""Keeping standings, and reading the list that shows them.

A standing is claimed, then worked out, then filled in. A change of the wearer's data at any point
deletes the claim, so figures that missed the change are never kept.
"""

from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID, uuid4

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people.access import readable_by
from coughsure.cp_service.store.tables import Interval, Standing, Token, Wearer
from coughsure.cp_service.store.views.summaries import monitors_during


class Listed(NamedTuple):
    wearer: Wearer
    basis: str | None
    figures: dict[str, Any] | None


def list_standings(session: Session, token: Token | None) -> list[Listed]:
    """The wearers that the token may read, or with none all of them, and what is stored."""
    query = sa.select(Wearer, Standing.basis, Standing.figures).outerjoin(Standing)
    query = query.where(readable_by(token) if token else sa.true()).order_by(Wearer.id)
    return list(map(Listed._make, session.execute(query)))


def monitored_wearers(session: Session, token: Token, since: datetime, until: datetime) -> set[str]:
    """Those that the token may read, and that were monitored at some time in the span."""
    was_monitored = sa.exists().where(
        Interval.wearer_id == Wearer.id, monitors_during(since, until)
    )
    return set(session.scalars(sa.select(Wearer.id).where(readable_by(token), was_monitored)))


def claim_standing(session: Session, wearer_id: str, basis: str, until: datetime) -> UUID:
    """Commit this, and nothing else with it, before reading the data."""
    # PostgreSQL's strongest lock waits for every change whose trigger has already run.
    session.execute(sa.select(Wearer.id).filter_by(id=wearer_id).with_for_update())
    held = session.get(Standing, wearer_id)
    if held is None or held.basis != basis:
        new = Standing(wearer_id=wearer_id, basis=basis, until=until, claim=uuid4(), figures=None)
        held = session.merge(new)
    return held.claim


def fill_standing(session: Session, wearer_id: str, claim: UUID, figures: dict[str, Any]) -> None:
    claimed = sa.update(Standing).filter_by(wearer_id=wearer_id, claim=claim)
    session.execute(claimed.values(figures=figures))
