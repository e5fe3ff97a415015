"""Running one function in several forked processes, which live as long as this one does."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

_RESTART_PAUSE_S = 0.5  # So that a child which cannot start does not spin a core.
_STOP_TIMEOUT_S = 8


def supervise(work: Callable[[int], None], count: int) -> None:
    """Keep `work(0)` to `work(count - 1)` running until SystemExit or KeyboardInterrupt.

    Children inherit all but threads, so the caller must hold no lock and no open connection.
    """
    gc.freeze()  # A collection in a child would touch, and so copy, the pages that it shares.
    lifeline = os.pipe()
    children: dict[int, BaseProcess] = {}

    def start(slot: int) -> None:
        child = multiprocessing.get_context("fork").Process(
            target=_run_child, args=(work, slot, *lifeline)
        )
        child.start()
        children[slot] = child

    try:
        for slot in range(count):
            start(slot)
        while True:
            slots = {child.sentinel: slot for slot, child in children.items()}
            slot = slots[wait(slots)[0]]  # type: ignore[index]  # It returns what it was given.
            children[slot].join()
            logging.getLogger(__name__).warning(
                "process %s ended with status %s; starting another",
                children[slot].pid,
                children[slot].exitcode,
            )
            time.sleep(_RESTART_PAUSE_S)
            start(slot)
    finally:
        try:
            _stop(list(children.values()))
        finally:
            for end in lifeline:  # This ends any child that is left.
                os.close(end)


def _stop(children: list[BaseProcess]) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + _STOP_TIMEOUT_S
    for child in children:
        child.join(max(0, deadline - time.monotonic()))
        child.kill()


def _run_child(work: Callable[[int], None], slot: int, lifeline: int, parents_end: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent, which stops us.
    os.close(parents_end)
    threading.Thread(target=_exit_at_end_of, args=(lifeline,), daemon=True).start()
    work(slot)


def _exit_at_end_of(lifeline: int) -> None:
    """Only the parent holds the pipe's other end, which closes however the parent dies."""
    os.read(lifeline, 1)
    os._exit(1)
