"""Counts that forked web processes keep together, and that outlive any one of them."""

import math
import mmap
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from tempfile import TemporaryFile

import numpy as np
from numpy.typing import NDArray

_THREAD_LOCK = threading.Lock()


class SharedCounts:
    """An array of zeros, shared with every process that is forked after it is made."""

    def __init__(self, *shape: int) -> None:
        self._counts = np.frombuffer(mmap.mmap(-1, 8 * math.prod(shape))).reshape(shape)
        self._lock_file = _lock_file() if hasattr(os, "fork") else None

    @contextmanager
    def locked(self) -> Iterator[NDArray[np.float64]]:
        with _THREAD_LOCK:
            self._set_process_lock(held=True)
            try:
                yield self._counts
            finally:
                self._set_process_lock(held=False)

    def _set_process_lock(self, *, held: bool) -> None:
        # A lock on a file, because a semaphore stays locked when its holder is killed.
        if self._lock_file is not None:
            os.lockf(self._lock_file, os.F_LOCK if held else os.F_ULOCK, 0)


@cache
def _lock_file() -> int:
    """One for all arrays: with two, the kernel can mistake waiting threads for a deadlock."""
    with TemporaryFile() as file:
        return os.dup(file.fileno())
