"""Browser sessions: a cookie that stands for a token, and the CSRF check that goes with it."""

import hmac
from typing import Any
from urllib.parse import urlsplit

from flask import Response, after_this_request, g, request
from sqlalchemy.orm import Session

from coughsure.cp_service.store import audit, phones
from coughsure.cp_service.store.access import find_token
from coughsure.cp_service.store.sessions import end_session, find_session_token, start_session
from coughsure.cp_service.store.tables import Role, Token
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError

COOKIE = "coughsure_session"
_LOOPBACK = {"127.0.0.1", "::1", "localhost"}


def sign_in(response: Response, secret: str) -> Token | None:
    """Set the cookie on the response, if the secret is a person's live token."""
    refuse_other_sites()
    rate_limits.enforce(rate_limits.SIGN_IN, "sign-in attempts", request.remote_addr)
    with database().read() as session:
        token = find_token(session, secret)
    if token is None or token.role is Role.DEVICE:
        return None
    with database().write() as session:
        end_session(session, _secret())
        cookie = start_session(session, token)
        audit.record(session, token, "sign in", None)
    response.set_cookie(COOKIE, cookie, **_cookie_flags())
    return token


def sign_in_phone(session: Session, response: Response, device: Token) -> None:
    """Sign this browser in as the device's wearer, in place of whoever it was."""
    end_session(session, _secret())
    _set_phone_cookie(response, start_session(session, device, phones.LIFETIME))
    audit.record(session, device, "sign in on a phone", device.wearers[0].id)


def refuse_other_sites() -> None:
    """Where there is no CSRF token. Another site must not sign a browser in as someone else."""
    if request.headers.get("Sec-Fetch-Site") in {"cross-site", "same-site"}:
        raise RefusalError(403, "sign in from this service's own page")


def sign_out(response: Response) -> None:
    with database().write() as session:
        end_session(session, _secret())
    response.delete_cookie(COOKIE, **_cookie_flags())


def session_token() -> Token | None:
    if not _secret():
        return None
    with database().read() as session:
        token = find_session_token(session, _secret())
        if token is None or token.role is not Role.DEVICE:
            return token
        is_due = phones.is_due_renewal(session, _secret())
    if is_due and request.method == "GET":  # A POST may be the one that signs out.
        with database().write() as session:
            phones.renew(session, _secret())
        after_this_request(lambda response: _set_phone_cookie(response, _secret()))
    g.phone = token
    return phones.as_wearer(token)


def signed_in_phone() -> Token | None:
    """The device whose sign-in this browser holds, if an invitation gave it one."""
    session_token()
    return g.get("phone")


def csrf_token() -> str:
    """Keyed by the session's secret, so the service needs no key of its own."""
    return hmac.new(_secret().encode(), b"csrf", "sha256").hexdigest()


def check_csrf() -> None:
    if request.method in {"GET", "HEAD"}:
        return
    given = request.headers.get("X-CSRF-Token") or request.form.get("csrf_token", "")
    if not hmac.compare_digest(given.encode(), csrf_token().encode()):
        raise RefusalError(403, "the CSRF token is missing or stale: reload the page")


def _secret() -> str:
    return request.cookies.get(COOKIE, "")


def _set_phone_cookie(response: Any, secret: str) -> Any:
    response.set_cookie(COOKIE, secret, max_age=phones.LIFETIME, **_cookie_flags())
    return response


def _cookie_flags() -> dict[str, Any]:
    # Some browsers drop a Secure cookie even from plain HTTP on loopback.
    is_local = not request.is_secure and urlsplit(f"//{request.host}").hostname in _LOOPBACK
    return {"secure": not is_local, "httponly": True, "samesite": "Lax"}
