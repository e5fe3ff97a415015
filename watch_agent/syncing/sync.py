"""Moves items from the spool to the server, deleting only what the server confirms."""

import json
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import NamedTuple

from coughsure.features.support.messages import warn
from coughsure.watch_agent.spooling.items import INTERVAL, Item
from coughsure.watch_agent.spooling.spool import Spool
from coughsure.watch_agent.syncing.client import Client, ServerError

# These fault the item itself, so sending it again cannot help.
_REFUSED_FOR_GOOD = (400, 409, 413, 422)
_MAX_SERVER_ERRORS = 5
_FIRST_RETRY_S = 1.0
_LAST_RETRY_S = 900.0
_PERIOD_S = 60.0


class Outcome(NamedTuple):
    item: Item
    refused: bool


class Backoff:
    """Waits that double, with jitter so that a ward's watches do not all return at once."""

    def __init__(self) -> None:
        self._ceiling_s = _FIRST_RETRY_S

    def after(self, error: Exception) -> float:
        wait_s = self._ceiling_s * random.uniform(0.5, 1)
        self._ceiling_s = min(2 * self._ceiling_s, _LAST_RETRY_S)
        asked_s = error.retry_after_s if isinstance(error, ServerError) else 0
        return max(wait_s, min(asked_s, _LAST_RETRY_S))


def sync(spool: Spool, client: Client) -> Iterator[Outcome]:
    """Offer each waiting item once, and raise if any is left waiting."""
    failures: list[ServerError] = []
    for item in spool.pending():
        try:
            with suppress(FileNotFoundError):  # another sync sent it, or a longer one replaced it
                yield _deliver(item, spool, client)
        except ServerError as error:
            failures.append(error)
            # A 500 may be this one item's doing, and must not hold up the rest for ever.
            if error.status != 500 or len(failures) == _MAX_SERVER_ERRORS:
                break
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    spool.note("sync", f"{now}, {failures[-1] if failures else 'complete'}")
    if failures:
        last = failures[-1]
        message = f"{last}; unsent clips stay in {spool.root}"
        raise ServerError(message, last.status, last.retry_after_s)


def sync_patiently(spool: Spool, client: Client, stop: threading.Event) -> Iterator[Outcome]:
    """Retry until nothing is left waiting, or until `stop` is set."""
    backoff = Backoff()
    while not stop.is_set():
        try:
            for outcome in sync(spool, client):
                backoff = Backoff()
                yield outcome
            return
        except (ServerError, OSError) as error:
            wait_s = backoff.after(error)
            warn(f"{error}; trying again in {wait_s:.0f} s")
            stop.wait(wait_s)


@contextmanager
def syncing_in_background(spool: Spool, client: Client) -> Iterator[None]:
    stop = threading.Event()

    def keep_syncing() -> None:
        while not stop.is_set():
            for _ in sync_patiently(spool, client, stop):
                if stop.is_set():
                    return
            stop.wait(_PERIOD_S)

    # Never joined: an upload that is cut off is safe to repeat.
    threading.Thread(target=keep_syncing, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _deliver(item: Item, spool: Spool, client: Client) -> Outcome:
    kind = item.kind
    path = f"/v1/{kind.collection}/{item.id}"
    query = {kind.time_parameter: item.time.isoformat()} if kind.time_parameter else {}
    body = spool.read(item)
    if kind is INTERVAL:
        body, query = _with_cause_in_query(body)
    try:
        reply = client.call(
            "PUT", path, query, body, kind.content_type, device_time=datetime.now(UTC)
        )
    except ServerError as error:
        if error.status not in _REFUSED_FOR_GOOD:
            raise
        spool.set_aside(item)
        warn(f"{error}; {item.name} is kept in {spool.refused_dir}")
        return Outcome(item, refused=True)
    # A Wi-Fi sign-in page also answers 200, so only the item's own id counts as a receipt.
    if reply.get("id") != str(item.id):
        raise ServerError("the server's reply did not confirm the upload")
    spool.remove(item)
    return Outcome(item, refused=False)


def _with_cause_in_query(interval: bytes) -> tuple[bytes, dict[str, str]]:
    """A service that knows no causes refuses an unknown field, but ignores an unknown parameter."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        report = json.loads(interval)
        query = {"cause": report.pop("cause")}
        return json.dumps(report).encode(), query
    return interval, {}
