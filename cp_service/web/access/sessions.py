"""Browser sessions: a cookie that stands for a token, and the CSRF check that goes with it."""

import hmac
from typing import Any
from urllib.parse import urlsplit

from flask import Response, after_this_request, g, request
from sqlalchemy.orm import Session

from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import find_token
from coughsure.cp_service.store.sign_in import phones
from coughsure.cp_service.store.sign_in.sessions import (
    end_session,
    find_session_token,
    start_session,
)
from coughsure.cp_service.store.tables import Role, Token
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.last_use import note_use
from coughsure.cp_service.web.access.provider_settings import LOOPBACK
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError

COOKIE = "coughsure_session"
PHONE_COOKIE = "coughsure_phone"


def sign_in(response: Response, secret: str) -> Token | None:
    """Set the cookie on the response, if the secret is a person's live token."""
    refuse_other_sites()
    rate_limits.enforce(rate_limits.SIGN_IN, "sign-in attempts", request.remote_addr)
    with database().read() as session:
        token = find_token(session, secret)
    if token is None or token.role is Role.DEVICE:
        return None
    open_session(response, token)
    return token


def open_session(response: Response, token: Token) -> None:
    """Sign this browser in, in place of whoever was."""
    with database().write() as session:
        end_session(session, _secret(COOKIE))
        cookie = start_session(session, token)
        audit.record(session, token, "sign in", None)
    response.set_cookie(COOKIE, cookie, **cookie_flags())


def sign_in_phone(session: Session, response: Response, device: Token) -> None:
    """Sign this browser in as the device's wearer, in place of any earlier pairing's."""
    end_session(session, _secret(PHONE_COOKIE))
    _set_phone_cookie(response, start_session(session, device, phones.LIFETIME))
    audit.record(session, device, "sign in on a phone", device.wearers[0].id)


def refuse_other_sites() -> None:
    """Where there is no CSRF token. Another site must not sign a browser in as someone else."""
    if request.headers.get("Sec-Fetch-Site") in {"cross-site", "same-site"}:
        raise RefusalError(403, "sign in from this service's own page")


def sign_out(response: Response) -> None:
    name = _cookie_in_use()
    with database().write() as session:
        end_session(session, _secret(name))
    response.delete_cookie(name, **cookie_flags())


def session_token() -> Token | None:
    """A sign-in by token comes first, so staff who try an invitation stay who they are.

    The pages under `/me` are not for staff, and so there the phone's sign-in stands in.
    """
    token = _find(COOKIE)
    is_own_page = request.path == "/me" or request.path.startswith("/me/")
    if token is not None and (token.role is Role.WEARER or not is_own_page):
        return token
    if (phone := signed_in_phone()) is None:
        return token
    g.phone = phone
    return phones.as_wearer(phone)


def signed_in_phone() -> Token | None:
    """The device whose sign-in this browser holds, if an invitation gave it one."""
    if (phone := _find(PHONE_COOKIE)) is None:
        return None
    secret = _secret(PHONE_COOKIE)
    with database().read() as session:
        is_due = phones.is_due_renewal(session, secret)
    if is_due and request.method == "GET":  # A POST may be the one that signs out.
        with database().write() as session:
            phones.renew(session, secret)
        after_this_request(lambda response: _set_phone_cookie(response, secret))
    return phone


def csrf_token() -> str:
    """Keyed by the session's secret, so the service needs no key of its own."""
    return hmac.new(_secret(_cookie_in_use()).encode(), b"csrf", "sha256").hexdigest()


def check_csrf() -> None:
    if request.method in {"GET", "HEAD"}:
        return
    given = request.headers.get("X-CSRF-Token") or request.form.get("csrf_token", "")
    if not hmac.compare_digest(given.encode(), csrf_token().encode()):
        raise RefusalError(403, "the CSRF token is missing or stale: reload the page")


def _find(name: str) -> Token | None:
    if not _secret(name):
        return None
    with database().read() as session:
        token = find_session_token(session, _secret(name))
    # Neither cookie stands in for the other.
    if token is None or (token.role is Role.DEVICE) != (name == PHONE_COOKIE):
        return None
    note_use(token)
    return token


def _cookie_in_use() -> str:
    return PHONE_COOKIE if "phone" in g else COOKIE


def _secret(name: str) -> str:
    return request.cookies.get(name, "")


def _set_phone_cookie(response: Any, secret: str) -> Any:
    response.set_cookie(PHONE_COOKIE, secret, max_age=phones.LIFETIME, **cookie_flags())
    return response


def cookie_flags() -> dict[str, Any]:
    # Some browsers drop a Secure cookie even from plain HTTP on loopback.
    is_local = not request.is_secure and urlsplit(f"//{request.host}").hostname in LOOPBACK
    return {"secure": not is_local, "httponly": True, "samesite": "Lax"}
