"""The kinds of item that wait in the spool. To sync another kind, add it to `KINDS`."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

_TIME_FORMAT = "%Y%m%dT%H%M%S.%f%z"


class Kind(NamedTuple):
    """An item's file is the body of `PUT /v1/<collection>/<id>`."""

    suffix: str
    collection: str
    content_type: str
    time_parameter: str | None = None


WAV_CLIP = Kind(".wav", "clips", "audio/wav", "recorded_at")
AAC_CLIP = Kind(".m4a", "clips", "audio/mp4", "recorded_at")
INTERVAL = Kind(".interval", "intervals", "application/json")
EVENT_BATCH = Kind(".events", "event-batches", "application/json")
KINDS = {kind.suffix: kind for kind in (WAV_CLIP, AAC_CLIP, INTERVAL, EVENT_BATCH)}


@dataclass(frozen=True, order=True, slots=True)
class Item:
    """A file whose name holds its time, id and kind, so that one rename stores them all."""

    time: datetime
    id: UUID
    kind: Kind

    @property
    def name(self) -> str:
        return f"{self.time:{_TIME_FORMAT}}_{self.id}{self.kind.suffix}"

    @classmethod
    def named(cls, name: str) -> "Item | None":
        """The item that a file holds, or None if the agent did not write that file."""
        path = Path(name)
        time, _, item_id = path.stem.partition("_")
        try:
            moment = datetime.strptime(time, _TIME_FORMAT)  # noqa: DTZ007 - the format has %z
            return cls(moment, UUID(item_id), KINDS[path.suffix])
        except (ValueError, KeyError):
            return None
