"""Waitress, set up to keep clips off the disk and to give its own errors in our format."""

import json
import re
import socket
import sys
from copy import copy
from functools import partial
from http import HTTPStatus
from typing import Any

from flask import Flask
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer, create_server
from waitress.task import ErrorTask
from waitress.utilities import Error
from werkzeug.datastructures import Authorization
from werkzeug.http import parse_cookie

from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.people.access import is_live_token
from coughsure.cp_service.store.sign_in.sessions import find_session_token
from coughsure.cp_service.web.access.sessions import COOKIE
from coughsure.cp_service.web.api.uploads import MAX_BODY_BYTES
from coughsure.cp_service.web.errors import (
    DATABASE_OUTAGES,
    RefusalError,
    error_body,
    report_outage,
)
from coughsure.features.decoding.recording_file import MAX_RECORDING_BYTES, TOO_LARGE
from coughsure.features.support.errors import CoughsureError

# Waitress moves a buffer to a temporary file once it passes its overflow size.
_NEVER = sys.maxsize
_PROXY_HEADERS = {"x-forwarded-for", "x-forwarded-proto"}
# A clip in one read. In waitress's 8 KiB, each of twenty reads would wait for the GIL.
_READ_BYTES = 256 * 1024
# Enough to pair or sign in.
MAX_STRANGER_BYTES = 64 * 1024
_WHOLE_RECORDING = re.compile(r"PUT /v1/wearers/[^/]+/recordings/[^/]+")


class _BodyBuffer(OverflowableBuffer):
    """Holds a body in memory, and discards what comes past the limit.

    Hanging up instead would show most clients a broken pipe, which they retry, and not the 413.
    """

    def __init__(self, limit: int) -> None:
        super().__init__(overflow=_NEVER)
        self._limit = limit

    def append(self, data: bytes) -> None:
        if len(self) <= self._limit:
            super().append(data[: self._limit + 1 - len(self)])


class _WaitressError(Error):
    """A refusal that waitress sends itself, once it has read the request to its end."""

    def __init__(self, refusal: RefusalError) -> None:
        super().__init__(refusal.message)
        self.code = refusal.status_code
        self.reason = HTTPStatus(self.code).phrase
        self.headers = dict(refusal.headers)


class _Parser(HTTPRequestParser):
    adj: Any
    body_rcv: Any
    content_length: int

    def __init__(self, adjustments: Any, database: Database) -> None:
        super().__init__(adjustments)
        self._database = database

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            is_large = self.chunked or self.content_length > MAX_STRANGER_BYTES
            try:
                is_allowed = is_large and self._is_from_known_caller()
            except DATABASE_OUTAGES as error:
                # Not left to the app: were the database back by then, it would get a cut body.
                self.error, is_allowed = _WaitressError(report_outage(error)), False
            if is_allowed and _WHOLE_RECORDING.fullmatch(f"{self.command} {self.path}"):
                self._take_recording()
            else:
                self.body_rcv.buf = _BodyBuffer(
                    MAX_BODY_BYTES if is_allowed else MAX_STRANGER_BYTES
                )

    def _take_recording(self) -> None:
        """Leave the body to waitress's own buffer, which overflows to an unnamed file."""
        self.adj = copy(self.adj)
        self.adj.max_request_body_size = MAX_RECORDING_BYTES + 1
        if self.content_length > MAX_RECORDING_BYTES:  # Too much to read before answering.
            self.error = _WaitressError(RefusalError(413, TOO_LARGE))
            self.body_rcv, self.content_length, self.expect_continue = None, 0, False

    def _is_from_known_caller(self) -> bool:
        with self._database.read() as session:
            if "AUTHORIZATION" in self.headers:
                given = Authorization.from_header(self.headers["AUTHORIZATION"])
                return is_live_token(session, getattr(given, "token", None) or "")
            secret = parse_cookie(self.headers.get("COOKIE")).get(COOKIE, "")
            return find_session_token(session, secret) is not None


class _JsonErrorTask(ErrorTask):
    def execute(self) -> None:
        error = self.request.error
        body = json.dumps(error_body(error.code, error.body)).encode()
        self.status = f"{error.code} {error.reason}"
        self.response_headers.append(("Content-Type", "application/json"))
        self.response_headers.extend(getattr(error, "headers", {}).items())
        self.set_close_on_finish()
        self.content_length = len(body)
        self.write(body)


class _Channel(HTTPChannel):
    error_task_class = _JsonErrorTask

    def __init__(self, database: Database, *args: Any, **kwargs: Any) -> None:
        self.parser_class = partial(_Parser, database=database)
        super().__init__(*args, **kwargs)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise CoughsureError(f"cannot listen on {host} port {port}: {cause}") from None


def new_server(
    app: Flask, listener: socket.socket, trusted_proxy: str | None = None
) -> BaseWSGIServer:
    """Start a server's threads. It answers once its `run()` is called."""
    proxy = {"trusted_proxy": trusted_proxy, "trusted_proxy_headers": _PROXY_HEADERS}
    server = create_server(
        app,
        sockets=[listener],
        ident="coughsure",
        recv_bytes=_READ_BYTES,
        outbuf_overflow=_NEVER,
        **(proxy if trusted_proxy else {}),
    )
    server.channel_class = partial(_Channel, app.extensions["database"])
    return server


def url_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"
