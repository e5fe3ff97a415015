"""Turns sound events into features, and spools those in batches. It keeps no samples."""

import base64
import hashlib
import json
from collections import deque
from datetime import datetime

from coughsure.features.descriptors import EVENT_FEATURES, Records, describe
from coughsure.features.packing import pack_records
from coughsure.features.samples import Samples
from coughsure.watch_agent.spooling.items import EVENT_BATCH, Item
from coughsure.watch_agent.spooling.spool import Spool

VERSION = 1
_MAX_EVENTS = 100


class Batcher:
    def __init__(
        self, spool: Spool, *, features: str = EVENT_FEATURES, calibration: str = "default"
    ) -> None:
        self._spool = spool
        self._features = features
        self._header = {"version": VERSION, "features": features, "calibration": calibration}
        self._events: list[dict[str, str]] = []
        self._unsaved: deque[tuple[Item, bytes]] = deque()

    @property
    def is_stuck(self) -> bool:
        """Whether a batch that the disk would not take is waiting in memory."""
        return bool(self._unsaved)

    def add(self, start: datetime, end: datetime, samples: Samples) -> None:
        self.add_record(start, end, describe(samples, self._features))

    def add_record(self, start: datetime, end: datetime, record: Records) -> None:
        packed = base64.b64encode(pack_records(record)[0]).decode()
        self._events.append({"start": start.isoformat(), "end": end.isoformat(), "record": packed})
        if len(self._events) == _MAX_EVENTS:
            self.flush()

    def flush(self) -> bool:
        """Spool the events so far. False while the disk will not take them."""
        if events := self._events:
            body = json.dumps({**self._header, "events": events}).encode()
            batch_id = self._spool.id_for(hashlib.sha256(body).hexdigest())
            item = Item(datetime.fromisoformat(events[0]["start"]), batch_id, EVENT_BATCH)
            self._events = []
            self._unsaved.append((item, body))
        while self._unsaved:
            try:
                self._spool.add(*self._unsaved[0])
            except OSError:
                return False
            self._unsaved.popleft()
        return True
