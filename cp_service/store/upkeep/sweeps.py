"""Work that a process repeats in the background."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def sweeping(sweep: Callable[[], object], *, every_s: float, failure: str) -> Iterator[None]:
    """Sweep at once, and then at intervals until the block ends.

    A sweep that returns a true value may have left more to do, so the next follows with no wait.
    """
    stop = threading.Event()

    def repeat() -> None:
        while True:
            is_busy = False
            try:
                is_busy = bool(sweep())
            except Exception:  # A bad clip, or a locked or lost database, must not end the sweeps.
                logging.getLogger(__name__).exception(failure)
            if stop.wait(0 if is_busy else every_s):
                return

    thread = threading.Thread(target=repeat, name="sweep", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
