"""Syncs a room's events and monitored time through a device's spool. No audio or position goes."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from coughsure.cp_service.room.alignment import Window
from coughsure.cp_service.room.calibration import ROOM_CALIBRATION
from coughsure.cp_service.room.events import RoomEvent
from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.monitoring.batcher import Batcher
from coughsure.watch_agent.monitoring.journal import Journal, State
from coughsure.watch_agent.spooling.spool import Spool
from coughsure.watch_agent.syncing.pairing import connect
from coughsure.watch_agent.syncing.sync import sync


class Upload:
    """The same recordings and start give the same ids, so a second run doubles nothing."""

    def __init__(
        self,
        folder: Path,
        start: datetime,
        features: str,
        server: str | None,
        token_file: Path | None,
    ) -> None:
        self._client = connect(folder, server, token_file)
        self._spool = Spool(folder)
        self._start = start.astimezone(UTC)
        self._batcher = Batcher(self._spool, features=features, calibration=ROOM_CALIBRATION)
        self._marks: list[tuple[float, State]] = []

    def watching(self, windows: Iterable[Window]) -> Iterator[Window]:
        """Pass the windows on, noting in which of them any node was live."""
        for window in windows:
            state = State.MONITORING if window.nodes else State.FAULT
            self._marks += [(window.start_s, state), (window.end_s, state)]
            yield window

    def add(self, event: RoomEvent) -> None:
        self._batcher.add_record(self._at(event.start_s), self._at(event.end_s), event.record)

    def finish(self, tell: Callable[[str], object]) -> int:
        """Send all that waits in the spool, and return how many items the server refused."""
        if not self._batcher.flush():
            raise CoughsureError(f"{self._spool.root} has no room for the events")
        # Time goes in last: without its events, it would read as time with no coughs.
        journal = Journal(self._spool, "listen")
        for time_s, state in self._marks:
            journal.mark(self._at(time_s), state)
        journal.close()
        if self._client is None:
            tell(f"the events wait in {self._spool.root}, which is not paired with a server")
            return 0
        refused = sum(outcome.refused for outcome in sync(self._spool, self._client))
        if not refused:
            tell("the server has confirmed the events")
        return refused

    def _at(self, time_s: float) -> datetime:
        return self._start + timedelta(seconds=time_s)
