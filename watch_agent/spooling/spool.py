"""The private folder where items wait until the server has them."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from uuid import UUID, uuid4, uuid5

from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.files import PARTIAL_SUFFIX, write_atomically
from coughsure.watch_agent.spooling.items import Item
from coughsure.watch_agent.spooling.locking import try_lock

VERSION = 1
LIMIT_MB = 500.0
# Left free on the disk, so that the gap itself can still be written down.
_DISK_RESERVE_BYTES = 5_000_000
_RECOUNT_S = 1.0


class Spool:
    def __init__(self, root: Path, limit_mb: float = LIMIT_MB) -> None:
        self.root = root
        self.pending_dir = root / "pending"
        self.refused_dir = root / "refused"
        self._pause_marker = root / "paused"
        self._limit_bytes = limit_mb * 1e6
        self._room_bytes = 0.0
        self._recount_at = 0.0
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._check_version()
        for folder in (self.pending_dir, self.refused_dir):
            folder.mkdir(mode=0o700, exist_ok=True)

    def id_for(self, description: str) -> UUID:
        """An id that this spool alone gives, and gives again when a replay is run again."""
        return uuid5(self._namespace, description)

    def add(self, item: Item, content: bytes) -> None:
        write_atomically(self.pending_dir / item.name, content)
        self._room_bytes -= len(content)

    def read(self, item: Item) -> bytes:
        return (self.pending_dir / item.name).read_bytes()

    def remove(self, item: Item) -> None:
        (self.pending_dir / item.name).unlink(missing_ok=True)

    def set_aside(self, item: Item) -> None:
        """Keep an item that the server will never take, out of the way of the rest."""
        (self.pending_dir / item.name).replace(self.refused_dir / item.name)

    def pending(self) -> list[Item]:
        """The items that the server has not confirmed, oldest first."""
        return _items_in(self.pending_dir)

    def refused(self) -> list[Item]:
        return _items_in(self.refused_dir)

    def used_bytes(self) -> int:
        total = 0
        for folder in (self.pending_dir, self.refused_dir):
            for entry in os.scandir(folder):
                with suppress(FileNotFoundError):  # synced meanwhile
                    total += entry.stat().st_size
        return total

    def is_full(self) -> bool:
        """Cheap to ask often: files are counted again only once the room seems used up."""
        if self._room_bytes <= 0 and time.monotonic() >= self._recount_at:
            on_disk = shutil.disk_usage(self.root).free - _DISK_RESERVE_BYTES
            self._room_bytes = min(self._limit_bytes - self.used_bytes(), on_disk)
            if self._room_bytes <= 0:
                self._recount_at = time.monotonic() + _RECOUNT_S
        return self._room_bytes <= 0

    def is_paused(self) -> bool:
        return self._pause_marker.exists()

    def pause(self) -> None:
        self._pause_marker.touch(0o600)  # empty, so that it fits on a full disk

    def resume(self) -> None:
        self._pause_marker.unlink(missing_ok=True)

    def note(self, topic: str, text: str) -> None:
        """Leave a note for `status` or the next run. A note is never worth stopping for."""
        with suppress(OSError):
            write_atomically(self.root / f"{topic}.note", text.encode())

    def noted(self, topic: str) -> str:
        try:
            return (self.root / f"{topic}.note").read_text("utf-8", "replace")
        except FileNotFoundError:
            return ""

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Be the only agent that records here, and clear what a killed one left half written."""
        with try_lock(self.root) as held:
            if not held:
                raise CoughsureError(f"another agent is already recording into {self.root}")
            for partial in self.pending_dir.glob(f".*{PARTIAL_SUFFIX}"):
                partial.unlink()
            yield

    def is_claimed(self) -> bool:
        with try_lock(self.root, shared=True) as held:
            return not held

    @cached_property
    def _namespace(self) -> UUID:
        path = self.root / "spool-id"
        with suppress(FileNotFoundError, ValueError):
            return UUID(path.read_text("ascii"))
        namespace = uuid4()
        with suppress(OSError):  # on a full disk, ids that are merely unique will do
            write_atomically(path, str(namespace).encode())
        return namespace

    def _check_version(self) -> None:
        marker, expected = self.root / "spool-version", f"{VERSION}\n".encode()
        if not marker.exists():
            write_atomically(marker, expected)
        elif marker.read_bytes().strip() != expected.strip():
            raise CoughsureError(
                f"{self.root} is not a version {VERSION} spool: use the agent that wrote it"
            )


def _items_in(folder: Path) -> list[Item]:
    return sorted(item for path in folder.iterdir() if (item := Item.named(path.name)))
