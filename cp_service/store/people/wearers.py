"""Adding wearers, and their settings."""

from datetime import UTC, datetime
from functools import cache
from zoneinfo import available_timezones

import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store.errors import ConflictError
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import ensure_wearer
from coughsure.cp_service.store.tables import Token, Wearer
from coughsure.features.support.errors import CoughsureError

# Every upload runs it, and building a statement takes longer than running it.
_NOTE_SYNC = (
    sa.update(Wearer)
    .filter_by(id=sa.bindparam("wearer_id"))
    .values(last_sync_at=sa.bindparam("now"))
)


def create_wearer(session: Session, wearer_id: str, time_zone: str = "UTC") -> Wearer:
    wearer = ensure_wearer(session, wearer_id)
    if wearer in session:
        raise ConflictError(f"the wearer {wearer_id} already exists")
    session.add(wearer)
    session.flush()
    set_time_zone(session, wearer_id, time_zone)
    return wearer


def set_time_zone(session: Session, wearer_id: str, time_zone: str) -> None:
    if time_zone not in time_zones():
        raise CoughsureError("time_zone: must be an IANA name, such as Europe/London")
    session.get_one(Wearer, wearer_id).time_zone = time_zone


def set_sleep(session: Session, wearer_id: str, sleep_from: int, sleep_until: int) -> None:
    if sleep_from == sleep_until or not {sleep_from, sleep_until} <= set(range(24)):
        raise CoughsureError("sleep_from and sleep_until: must be two different hours, 0 to 23")
    wearer = session.get_one(Wearer, wearer_id)
    wearer.sleep_from, wearer.sleep_until = sleep_from, sleep_until


def set_results_hidden(session: Session, wearer: Wearer, hidden: bool, *, by: Token) -> None:
    wearer.results_hidden = hidden
    action = "hide results from the wearer" if hidden else "show results to the wearer"
    audit.record(session, by, action, wearer.id)


@cache
def time_zones() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime"})


def lock_wearer(session: Session, wearer_id: str) -> Wearer:
    """Wait for others who change this wearer's data. Call it before locking any of that data."""
    # The weaker of PostgreSQL's two write locks: the other deadlocks with foreign key checks.
    return session.get_one(Wearer, wearer_id, with_for_update={"key_share": True})


def note_sync(session: Session, wearer_id: str) -> None:
    """This also locks the wearer, as `lock_wearer` does."""
    session.connection().execute(_NOTE_SYNC, {"wearer_id": wearer_id, "now": datetime.now(UTC)})
