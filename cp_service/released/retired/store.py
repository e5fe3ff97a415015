"""A span's possible coughs and sneezes, without the coughs that count."""

from datetime import datetime

from sqlalchemy.orm import Session

from coughsure.cp_service.store.views.summaries import NO_EVENTS, Heard, Integers, sounds_apart


def heard(
    session: Session, wearer_id: str, since: datetime, until: datetime, significance: float
) -> Heard:
    """The events that may be a cough or a sneeze, whichever source heard them."""
    return heard_apart(session, wearer_id, since, until, significance, NO_EVENTS)[0]


def heard_apart(
    session: Session,
    wearer_id: str,
    since: datetime,
    until: datetime,
    significance: float,
    ids: Integers,
) -> tuple[Heard, Heard]:
    """The events that may be a cough or a sneeze: those not among `ids`, and those that are."""
    (rest, _), (among, _) = sounds_apart(session, wearer_id, since, until, significance, ids)
    return rest, among
