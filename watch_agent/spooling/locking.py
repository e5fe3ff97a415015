"""A lock on a folder, which the system releases when its holder ends, however it ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def try_lock(folder: Path, *, shared: bool = False) -> Iterator[bool]:
        """Windows locks no folders and shares no locks, so one byte of a file stands in."""
        descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                held = True
            except PermissionError:
                held = False
            try:
                yield held
            finally:
                if held:  # Closing alone may release it only some time later.
                    msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        finally:
            os.close(descriptor)

else:
    import fcntl

    @contextmanager
    def try_lock(folder: Path, *, shared: bool = False) -> Iterator[bool]:
        """Yield whether the lock was taken, without waiting for it."""
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            try:
                mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
                fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
                held = True
            except BlockingIOError:
                held = False
            yield held
        finally:
            os.close(descriptor)
