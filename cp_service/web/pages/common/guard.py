"""Who may open a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from flask import Response, g, make_response, redirect, request, url_for

from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.blinding import refuse_if_blinded
from coughsure.cp_service.web.access.sessions import check_csrf, session_token
from coughsure.cp_service.web.errors import RefusalError

View = Callable[..., Any]


def page_for(*roles: Role) -> Callable[[View], View]:
    """Admit a browser signed in with one of these roles. Its token becomes `auth.caller()`."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(*args: Any, **kwargs: Any) -> Any:
            token = session_token()
            if token is None:
                return see("entrance.sign_in_form")
            g.flask_httpauth_user = g.viewer = token
            if token.role not in roles:
                raise RefusalError(403, "this page is not for your role")
            refuse_if_blinded(token)
            if request.method not in {"GET", "HEAD"}:
                check_csrf()
            return view(*args, **kwargs)

        return guarded

    return decorate


def see(endpoint: str, **values: Any) -> Response:
    """Send the browser on to another page."""
    return make_response(redirect(url_for(endpoint, **values), 303))
