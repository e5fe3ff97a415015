"""The one error format: `{"error": {"code": ..., "message": ...}}`."""

import logging
from collections.abc import Iterator
from itertools import islice
from typing import Any

import sqlalchemy as sa
from apiflask import APIFlask, HTTPError

from coughsure.cp_service.store.errors import ConflictError, NotFoundError
from coughsure.cp_service.web.api.schemas import Failure
from coughsure.features.samples import MAX_CLIP_BYTES
from coughsure.features.support.errors import AudioError, CoughsureError

_CODES = {
    400: "bad_request",
    401: "unauthorized",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    413: "too_large",
    415: "unsupported",
    422: "unusable_audio",
    429: "too_many_requests",
    431: "headers_too_large",
    500: "internal_error",
    503: "unavailable",
}
_PROBLEMS_SHOWN = 10
# For the errors that a library raises, whose own message is only the name of the status.
_MESSAGES = {
    401: "send a valid token in the header 'Authorization: Bearer TOKEN'",
    403: "this token's role may not use this route",
    413: f"too large: a clip may take at most {MAX_CLIP_BYTES:,} bytes",
}
# The database is out of reach, locked or full, or all connections to it are in use.
DATABASE_OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)


class RefusalError(HTTPError):
    """An error of ours, whose message is shown as it is."""


def error_body(status: int, message: str) -> dict[str, Any]:
    code = _CODES.get(status, "http_error")
    return {"error": {"code": code, "message": message}}


def report_outage(error: Exception) -> RefusalError:
    """Log why the database failed, and return the reply, which does not say."""
    cause = str(getattr(error, "orig", error)).partition("\n")[0]  # The rest may quote a row.
    logging.getLogger(__name__).error("the database does not answer: %s", cause)
    return RefusalError(503, "the database does not answer", headers={"Retry-After": "10"})


def register_errors(app: APIFlask) -> None:
    app.config.update(
        # 422 tells a device that its audio is of no use, so a bad parameter must not say that.
        VALIDATION_ERROR_STATUS_CODE=400,
        VALIDATION_ERROR_SCHEMA=Failure,
        HTTP_ERROR_SCHEMA=Failure,
    )
    app.error_processor(_reply)
    app.register_error_handler(AudioError, lambda error: _reply(HTTPError(422, str(error))))
    app.register_error_handler(CoughsureError, lambda error: _reply(HTTPError(400, str(error))))
    app.register_error_handler(ConflictError, lambda error: _reply(HTTPError(409, str(error))))
    app.register_error_handler(NotFoundError, lambda error: _reply(HTTPError(404, str(error))))
    for outage in DATABASE_OUTAGES:
        app.register_error_handler(outage, lambda error: _reply(report_outage(error)))


def _reply(error: HTTPError) -> Any:
    message = _field_problems(error.detail) or error.message or ""
    if not isinstance(error, RefusalError):
        message = _MESSAGES.get(error.status_code, message)
    return error_body(error.status_code, message), error.status_code, error.headers


def _field_problems(detail: Any) -> str:
    """Flatten a validation error's `{location: {field: [problem]}}` to one line."""
    problems = (line for fields in (detail or {}).values() for line in _flatten(fields))
    return "; ".join(islice(problems, _PROBLEMS_SHOWN))


def _flatten(fields: dict[Any, Any], prefix: str = "") -> Iterator[str]:
    for field, problems in fields.items():
        if isinstance(problems, dict):
            yield from _flatten(problems, f"{prefix}{field}.")
        else:
            yield f"{prefix}{field}: {' '.join(problems)}"
