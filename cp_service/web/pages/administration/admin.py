"""The admin's pages: wearers, access and the audit log."""

from functools import partial
from typing import Any
from uuid import UUID

from apiflask import APIBlueprint
from flask import Response, render_template, request, url_for

from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import list_wearers
from coughsure.cp_service.store.people.wearers import create_wearer, time_zones
from coughsure.cp_service.store.sign_in import accounts, tokens
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.auth import READERS, caller, require_wearer
from coughsure.cp_service.web.api.pagination import paginate
from coughsure.cp_service.web.api.tokens import NewToken, TokensQuery
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.cp_service.web.pages.common.queries import ROWS_PER_PAGE, LogQuery, load, read_query

blueprint = APIBlueprint("admin", __name__, url_prefix="/admin", enable_openapi=False)

_SUGGESTED_WEARERS = 1000
_WAITING_SHOWN = 50


@blueprint.get("")
@page_for(Role.ADMIN)
def overview() -> str:
    query = read_query(TokensQuery)
    (after,) = query["cursor"] or (0,)
    with database().read() as session:
        fetch = partial(tokens.list_tokens, session, after=after)
        rows, cursor = paginate(fetch, query["limit"], key=lambda token: [token.id])
        wearers = list_wearers(session, caller(), after=None, limit=_SUGGESTED_WEARERS)
        waiting = accounts.list_waiting(session, _WAITING_SHOWN)
        accounts_by_token = accounts.accounts_of(session, rows)
    by_id = {wearer.id: wearer for wearer in wearers}
    return render_template(
        "admin.html",
        tokens=rows,
        waiting=waiting,
        accounts=accounts_by_token,
        max_days=tokens.MAX_DAYS,
        cursor=cursor,
        wearers=wearers,
        roles=READERS,
        zones=sorted(time_zones()),
        added=by_id.get(request.args.get("added", "")),
        erased=by_id.get(request.args.get("erased", "")),
    )


@blueprint.get("/audit")
@page_for(Role.ADMIN)
def audit_log() -> str:
    (before,) = read_query(LogQuery)["cursor"] or (None,)
    with database().read() as session:
        fetch = partial(audit.list_entries, session, before=before)
        entries, cursor = paginate(fetch, ROWS_PER_PAGE, key=lambda entry: [entry.id])
    return render_template("audit.html", entries=entries, cursor=cursor)


@blueprint.post("/wearers")
@page_for(Role.ADMIN)
def add_wearer() -> Response:
    wearer_id, time_zone = request.form["wearer_id"].strip(), request.form["time_zone"]
    with database().write() as session:
        create_wearer(session, wearer_id, time_zone)
        audit.record(session, caller(), "add wearer", wearer_id)
    return see("admin.overview", added=wearer_id)


@blueprint.post("/tokens")
@page_for(Role.ADMIN)
def add_person() -> str:
    person = _person()
    with database().write() as session:
        _, secret = tokens.issue_token(session, **person, by=caller())
    return render_template(
        "secret.html",
        title=f"Access token for {person['name']}",
        secret=secret,
        advice="They sign in with it, so pass it on in private.",
        back=url_for("admin.overview"),
    )


@blueprint.post("/accounts/<uuid:account_id>/admit")
@page_for(Role.ADMIN)
def admit(account_id: UUID) -> Response:
    person = _person()
    with database().write() as session:
        accounts.admit(session, account_id, **person, by=caller())
    return see("admin.overview", _anchor="people")


@blueprint.post("/accounts/<uuid:account_id>/decline")
@page_for(Role.ADMIN)
def decline(account_id: UUID) -> Response:
    with database().write() as session:
        accounts.decline(session, account_id, by=caller())
    return see("admin.overview")


@blueprint.post("/tokens/<int:token_id>/assign")
@page_for(Role.ADMIN)
def assign(token_id: int) -> Response:
    wearer_id = _known_wearer()
    with database().write() as session:
        tokens.assign(session, token_id, wearer_id, by=caller())
    return see("admin.overview")


@blueprint.post("/tokens/<int:token_id>/unassign")
@page_for(Role.ADMIN)
def unassign(token_id: int) -> Response:
    with database().write() as session:
        tokens.unassign(session, token_id, request.form["wearer_id"], by=caller())
    return see("admin.overview")


@blueprint.get("/tokens/<int:token_id>/revoke")
@page_for(Role.ADMIN)
def confirm_revoking(token_id: int) -> str:
    with database().read() as session:
        token = tokens.get_token(session, token_id)
    if token.role is Role.DEVICE:
        consequence = (
            f"Device no. {token.id} can then send nothing for {token.wearers[0].id}, not even what "
            "it is still holding, until it is paired again. What it has sent stays. "
            "A phone is signed out too."
        )
    else:
        consequence = (
            f"This {token.role}'s token, no. {token.id}, stops working for good, and they are "
            "signed out at once. No data is deleted."
        )
    return render_template(
        "confirm.html",
        question=f"Revoke access for {token.name}?",
        consequence=consequence,
        answer="Revoke access",
        back=url_for("admin.overview", _anchor="people"),
    )


@blueprint.post("/tokens/<int:token_id>/revoke")
@page_for(Role.ADMIN)
def revoke(token_id: int) -> Response:
    with database().write() as session:
        tokens.revoke_token(session, token_id, by=caller())
    return see("admin.overview")


def _person() -> dict[str, Any]:
    """The access that the form asks for. A field left blank is one not given."""
    given = load(NewToken, {name: value for name, value in request.form.items() if value})
    has_wearer = request.form["wearer_id"] or given["role"] is Role.WEARER
    return {
        "role": given["role"],
        "name": given["name"],
        "wearer_ids": [_known_wearer()] if has_wearer else [],
        "days": given["expires_in_days"],
    }


def _known_wearer() -> str:
    """The form's wearer. The store would take a mistyped id for a new one."""
    return require_wearer(request.form["wearer_id"], "look up").id
