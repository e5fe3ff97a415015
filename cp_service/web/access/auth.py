"""Who is calling, by bearer token or browser session. Each route names its roles."""

from typing import Any, cast

from apiflask import HTTPError, HTTPTokenAuth
from flask import request

from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import find_readable, find_token
from coughsure.cp_service.store.tables import Role, Token, Wearer
from coughsure.cp_service.web.access.blinding import refuse_if_blinded
from coughsure.cp_service.web.access.last_use import note_use
from coughsure.cp_service.web.access.sessions import check_csrf, session_token
from coughsure.cp_service.web.context import database

CLINIC = [Role.CLINICIAN, Role.ADMIN]
READERS = [*CLINIC, Role.WEARER]


class _BearerOrSession(HTTPTokenAuth):
    def authenticate(self, auth: Any, stored_password: Any) -> Token | None:
        if "Authorization" in request.headers:
            with database().read() as session:
                token = find_token(session, getattr(auth, "token", None) or "")
            if token is not None:
                note_use(token)
        elif (token := session_token()) is not None:
            check_csrf()
        if token is not None:
            refuse_if_blinded(token)
        return token


auth = _BearerOrSession(description="A token from `coughsure token create`.")


@auth.get_user_roles  # type: ignore[untyped-decorator]
def _role(token: Token) -> Role:
    return token.role


def caller() -> Token:
    """The token of the current request, in a route that requires one."""
    return cast(Token, auth.current_user)


def require_wearer(wearer_id: str, action: str) -> Wearer:
    """Return a wearer whom the caller may read, once the action is in the audit log."""
    with database().write() as session:
        wearer = find_readable(session, caller(), wearer_id)
        if wearer is None:
            # One reply for "unknown" and "not yours", so that nobody learns who is a patient.
            raise HTTPError(404, "no such wearer is assigned to this token")
        audit.record(session, caller(), action, wearer_id)
    return wearer
