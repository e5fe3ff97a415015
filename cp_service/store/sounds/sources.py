"""Who heard it: `device:7`, `upload:3` or `recording:UUID`, or None from before revision 0008."""

from collections.abc import Iterable
from datetime import UTC, datetime
from uuid import UUID, uuid4

from sqlalchemy.orm import Session

from coughsure.cp_service.store.sounds.clocks import TOLERANCE, is_postdated
from coughsure.cp_service.store.sounds.intervals import MAX_INTERVAL
from coughsure.cp_service.store.tables import Event, Interval, Mode, Role, State, Token

Source = str | None


def token_source(token: Token) -> str:
    """A device, or else a person who uploads clips by hand."""
    return f"{'device' if token.role is Role.DEVICE else 'upload'}:{token.id}"


def recording_source(recording_id: UUID) -> str:
    return f"recording:{recording_id}"


def may_be_device(source: Source) -> bool:
    return source is None or source.startswith("device:")


def precedence(source: Source) -> tuple[bool, int, str]:
    """A sort key: the unknown source, devices as they were paired, then the rest by id."""
    return not may_be_device(source), len(source or ""), source or ""


def add_recorded(
    session: Session,
    wearer_id: str,
    source: str,
    spans: Iterable[tuple[datetime, datetime]],
    events: Iterable[Event],
    received_at: datetime | None = None,
) -> None:
    """Store what one source heard: `spans` as time monitored in listen mode, and its events.

    A repeat would store them again, so note the progress in the same transaction.
    """
    how = {"wearer_id": wearer_id, "source": source, "state": State.MONITORING, "mode": Mode.LISTEN}
    received_at = received_at or datetime.now(UTC)
    latest = received_at + TOLERANCE
    for start, end in spans:
        while start < end:
            cut = start + min(end - start, MAX_INTERVAL)
            if start < latest < cut:  # The part that can have happened still counts.
                cut = latest
            span = {"starts_at": start, "ends_at": cut, "postdated": is_postdated(cut, received_at)}
            session.add(Interval(id=uuid4(), **span, **how))
            start = cut
    for event in events:
        event.source, event.postdated = source, is_postdated(event.starts_at, received_at)
        session.add(event)
