"""What a wearer's pages must say about devices whose clocks are wrong."""

from datetime import UTC, datetime

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.tables import Event, Wearer


def clock_warnings(session: Session, wearer: Wearer) -> list[str]:
    """A sentence for each fault, with how much it affects."""
    is_ancient = Event.starts_at < datetime(2020, 1, 1, tzinfo=UTC)
    query = sa.select(sa.func.count()).where(Event.wearer_id == wearer.id, is_ancient)
    sounds = session.scalars(query).one()
    return (
        [f"A device's clock was not set: {sounds:,} sounds are dated before 2020."]
        if sounds
        else []
    )
