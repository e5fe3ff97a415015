"""How often one caller may do a thing, counted across all web processes."""

import math
import time
from contextlib import suppress
from typing import NamedTuple, Protocol

from flask import current_app

from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.web.serving.shared_counts import SharedCounts

# Each is a number a minute.
PAIRING = 10
SIGN_IN = 20
UPLOADS_PER_MINUTE = 6000

_WINDOW_S = 60
_SLOTS = 2**18
_REDIS_TIMEOUT_S = 0.5


class Window(NamedTuple):
    """A caller's minute, which starts at their first attempt."""

    attempts: int
    left_s: float


class Limiter(Protocol):
    def hit(self, key: str) -> Window:
        """Count an attempt. Raises `ConnectionError` if the counts are out of reach."""


class _MachineLimiter:
    """A table of fixed size. The rare callers who share a slot share a limit; none escapes it."""

    def __init__(self) -> None:
        self._windows = SharedCounts(_SLOTS, 2)

    def hit(self, key: str) -> Window:
        slot = hash(key) % _SLOTS  # Python salts it at start-up, and a fork keeps the salt.
        with self._windows.locked() as windows:
            now = time.monotonic()
            attempts, end = windows[slot]
            if end <= now:
                attempts, end = 0, now + _WINDOW_S
            windows[slot] = attempts + 1, end
        return Window(int(attempts) + 1, end - now)


class _RedisLimiter:
    def __init__(self, url: str) -> None:
        from redis import Redis

        self._redis = Redis.from_url(
            url, socket_timeout=_REDIS_TIMEOUT_S, socket_connect_timeout=_REDIS_TIMEOUT_S
        )

    def hit(self, key: str) -> Window:
        from redis import RedisError

        key = f"coughsure:limit:{key}"
        try:
            with self._redis.pipeline() as transaction:
                transaction.set(key, 0, ex=_WINDOW_S, nx=True)
                transaction.incr(key)
                transaction.pttl(key)
                _, attempts, left_ms = transaction.execute()
        except RedisError as error:
            raise ConnectionError(str(error)) from error
        return Window(attempts, left_ms / 1000)


def new_limiter(broker_url: str | None = None) -> Limiter:
    return _RedisLimiter(broker_url) if broker_url else _MachineLimiter()


def count_upload(token_id: int) -> None:
    """Uploads go uncounted while the broker is down: their callers hold a token."""
    with suppress(ConnectionError):
        _count(current_app.config["UPLOADS_PER_MINUTE"], "uploads", token_id)


def enforce(per_minute: int, action: str, caller: object) -> None:
    """Limit guesses at a secret. One that cannot be counted is refused."""
    try:
        _count(per_minute, action, caller)
    except ConnectionError:
        message = f"{action} cannot be counted while the broker is down: try again shortly"
        raise RefusalError(503, message, headers={"Retry-After": "10"}) from None


def _count(per_minute: int, action: str, caller: object) -> None:
    limiter: Limiter = current_app.extensions["limiter"]
    window = limiter.hit(f"{action}:{caller}")
    if window.attempts > per_minute:
        wait_s = max(1, math.ceil(window.left_s))
        message = f"too many {action}: try again in {wait_s} s"
        raise RefusalError(429, message, headers={"Retry-After": str(wait_s)})
