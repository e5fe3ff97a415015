"""Celery on Redis. Messages hold ids alone, and only say where in the database to look."""

import logging
import re
import threading
from contextlib import suppress
from queue import Full, Queue
from typing import TYPE_CHECKING
from uuid import UUID

from coughsure.features.support.errors import CoughsureError

if TYPE_CHECKING:
    from celery import Celery

SCORE, RESCORE = "coughsure.score", "coughsure.rescore"
_TIMEOUT_S = 5
_HINTS_HELD = 1000
# Strict, because Celery's logs hide a password only where they expect one.
_URL = re.compile(r"rediss?://([^@/?#\[\]]*@)?([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(/\d*)?(\?ssl_.*)?")


def connect(url: str) -> "Celery":
    """A Celery app, which reaches the broker only when it is used."""
    if not _URL.fullmatch(url) or "password=" in url:
        raise CoughsureError(
            "the broker URL must look like redis://:PASSWORD@HOST:PORT/0, "
            "with the password percent-encoded"
        )
    try:
        from celery import Celery
    except ImportError:
        raise CoughsureError("a broker needs: pip install '.[scale]'") from None
    app = Celery("coughsure", broker=url, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "socket_timeout": _TIMEOUT_S,
            "socket_connect_timeout": _TIMEOUT_S,
        },
        task_default_queue="coughsure",
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_prefetch_multiplier=1,
    )
    return app


def send(broker: "Celery", task: str, *ids: str | int) -> None:
    from kombu.exceptions import OperationalError
    from redis import RedisError

    try:
        broker.send_task(task, ids)
    except (OperationalError, RedisError) as error:
        raise CoughsureError(f"cannot reach the broker: {error}") from None


class Hints:
    """Tells the workers of new clips, from a thread, so that no upload waits for the broker."""

    def __init__(self, url: str) -> None:
        self._broker = connect(url)
        self._clip_ids: Queue[UUID] = Queue(_HINTS_HELD)
        threading.Thread(target=self._forward, name="hints", daemon=True).start()

    def announce(self, clip_id: UUID) -> None:
        with suppress(Full):  # A sweep will find the clip.
            self._clip_ids.put_nowait(clip_id)

    def _forward(self) -> None:
        was_reached = True
        while True:
            try:
                send(self._broker, SCORE, str(self._clip_ids.get()))
                was_reached = True
            except CoughsureError as error:
                if was_reached:
                    logging.getLogger(__name__).warning("%s; clips wait for a sweep", error)
                was_reached = False
