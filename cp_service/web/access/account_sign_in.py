"""Signing a browser in with an account at the clinic's provider."""

import secrets
from datetime import timedelta
from typing import TYPE_CHECKING

from flask import Response, after_this_request, current_app, make_response, redirect, request

from coughsure.cp_service.store.sign_in.accounts import Identity, ask_for_access, find_account_token
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.sessions import cookie_flags, open_session, sign_out
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError

if TYPE_CHECKING:  # A service with no provider does not load Authlib.
    from coughsure.cp_service.web.access.provider import Provider

_ATTEMPT_COOKIE = "coughsure_attempt"
_ATTEMPT_LIFETIME = timedelta(minutes=10)


def has_provider() -> bool:
    return "provider" in current_app.extensions


def send_to_provider(callback: str) -> Response:
    provider, attempt = _provider(), secrets.token_urlsafe(32)
    rate_limits.enforce(rate_limits.SIGN_IN, "sign-in attempts", request.remote_addr)
    response = make_response(redirect(provider.authorization_url(attempt, callback), 303))
    response.set_cookie(_ATTEMPT_COOKIE, attempt, max_age=_ATTEMPT_LIFETIME, **cookie_flags())
    return response


def identify(callback: str) -> Identity:
    """Whom the provider has sent back. Whatever the outcome, the attempt is over."""
    provider = _provider()
    rate_limits.enforce(rate_limits.SIGN_IN, "answers from the provider", request.remote_addr)

    @after_this_request
    def forget(response: Response) -> Response:
        response.delete_cookie(_ATTEMPT_COOKIE, **cookie_flags())
        return response

    return provider.identify(request.cookies.get(_ATTEMPT_COOKIE, ""), callback, request.args)


def sign_in_account(response: Response, identity: Identity) -> bool:
    """Set the cookie on the response, if an admin has given the account access."""
    with database().read() as session:
        token = find_account_token(session, identity)
    if token is not None:
        open_session(response, token)
    return token is not None


def turn_away(response: Response, identity: Identity) -> None:
    with database().write() as session:
        ask_for_access(session, identity)
    sign_out(response)  # On a shared computer, they must not go on as whoever came before.


def _provider() -> "Provider":
    if not has_provider():
        raise RefusalError(404, "this service has no sign-in provider")
    return current_app.extensions["provider"]
