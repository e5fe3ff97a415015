"""The service's HTTP API, as a holder of a bearer token sees it."""

import json
import re
from datetime import datetime
from http.client import HTTPException
from ipaddress import ip_address
from typing import Any
from urllib import request
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit

from coughsure.features.support.errors import CoughsureError

TIMEOUT_S = 60
_MAX_REPLY_BYTES = 1 << 20


class ServerError(CoughsureError):
    """A request that failed. `status` is None if no HTTP error came back."""

    def __init__(self, message: str, status: int | None = None, retry_after_s: int = 0) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after_s = retry_after_s


class _NoRedirects(request.HTTPRedirectHandler):
    """A redirect would carry the token to an address that the user did not choose."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Client:
    def __init__(self, url: str, token: str | None) -> None:
        if token is not None and not re.fullmatch(r"[!-~]+", token):
            raise CoughsureError("the token must be one word, as `coughsure token create` prints")
        self._url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        proxies: dict[str, str] | None = {} if _is_loopback(_host(url)) else None
        self._opener = request.build_opener(_NoRedirects, request.ProxyHandler(proxies))

    def call(
        self,
        method: str,
        path: str,
        query: dict[str, str],
        body: bytes | None = None,
        content_type: str = "application/json",
        *,
        device_time: datetime | None = None,
    ) -> dict[str, Any]:
        """Return the reply's JSON object, which is empty if the reply was anything else.

        `device_time` is the present by the clock that dated the upload, which may be wrong.
        """
        headers = self._headers | ({} if body is None else {"Content-Type": content_type})
        if device_time:
            headers["X-Device-Time"] = device_time.isoformat()
        url = f"{self._url}{path}?{urlencode(query)}"
        try:
            return self._send(request.Request(url, body, headers, method=method))
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            raise ServerError(f"no answer from {self._url}: {cause}") from None

    def _send(self, message: request.Request) -> dict[str, Any]:
        try:
            with self._opener.open(message, timeout=TIMEOUT_S) as reply:
                return _json_object(reply.read(_MAX_REPLY_BYTES))
        except HTTPError as error:
            with error:
                detail = _json_object(error.read(_MAX_REPLY_BYTES)).get("error")
            cause = detail.get("message") if isinstance(detail, dict) else error.reason
            wait = error.headers.get("Retry-After", "")
            wait_s = int(wait) if re.fullmatch(r"[0-9]{1,9}", wait) else 0
            raise ServerError(
                f"the server answered {error.code}: {cause}", error.code, wait_s
            ) from None


def _host(url: str) -> str:
    try:
        parts = urlsplit(url)
        plain = re.fullmatch(r"[!-~]+", url) and not re.search(r"[?#@]", url)
        if plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts.hostname.encode("idna").decode()
    except ValueError:
        pass
    raise CoughsureError("the server must be an address such as https://clinic.example:8443")


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        value = json.loads(body)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
