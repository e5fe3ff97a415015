"""A wearer's own page: what is held on them, and their say over it."""

from datetime import UTC, datetime, timedelta
from functools import partial

from apiflask import APIBlueprint
from flask import Response, render_template, request, url_for

from coughsure.cp_service.reports.faults.device_faults import fault_warnings
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.wearers import time_zones
from coughsure.cp_service.store.sign_in import pairing, phones, tokens
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.auth import caller, require_wearer
from coughsure.cp_service.web.api import people
from coughsure.cp_service.web.api.pagination import paginate
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.web.pages.common.guard import page_for, see
from coughsure.cp_service.web.pages.common.queries import ROWS_PER_PAGE, LogQuery, load, read_query
from coughsure.cp_service.web.pages.personal import deletion
from coughsure.cp_service.web.pages.personal.phones import require_phone

blueprint = APIBlueprint("own", __name__, url_prefix="/me", enable_openapi=False)

_NOTICES = {"saved": "Your settings are saved.", "deleted": "Your data has been deleted."}


@blueprint.get("")
@page_for(Role.WEARER)
def overview() -> str:
    (before,) = read_query(LogQuery)["cursor"] or (None,)
    wearer = require_wearer(_own_id(), "view what is held")
    log = "whole" if request.args.get("log") == "whole" else None
    not_by = None if log else caller()
    with database().read() as session:
        held = people.visible_holdings(session, wearer.id)
        devices = tokens.devices(session, wearer.id)
        fetch = partial(audit.list_entries, session, wearer.id, before=before, not_by=not_by)
        fetch = partial(fetch, latest_only=wearer.results_hidden)
        entries, cursor = paginate(fetch, ROWS_PER_PAGE, key=lambda entry: [entry.id])
        now = datetime.now(UTC)
        faults = fault_warnings(session, wearer, now - timedelta(days=1), now)
    return render_template(
        "own.html",
        faults=faults,
        wearer=wearer,
        held=held,
        devices=devices,
        log=log,
        entries=entries,
        cursor=cursor,
        zones=sorted(time_zones()),
        notice=_NOTICES.get(request.args.get("done", "")),
    )


@blueprint.post("/settings")
@page_for(Role.WEARER)
def save_settings() -> Response:
    days = request.form.get("keep_audio_days", type=int)
    if days is None and request.form["keep_audio_days"]:
        raise RefusalError(400, "the time to keep audio must be a whole number of days")
    changes = {"time_zone": request.form["time_zone"], "keep_audio_days": days}
    people.change_settings(_own_id(), load(people.WearerChange, changes))
    return see("own.overview", done="saved")


@blueprint.post("/pairing-code")
@page_for(Role.WEARER)
def pair() -> str:
    wearer = require_wearer(_own_id(), "make a pairing code")
    with database().write() as session:
        code = pairing.create_pairing_code(session, wearer.id)
    return render_template(
        "secret.html",
        wearer=wearer,
        title="Your pairing code",
        secret=code,
        advice=f"Enter it on one watch within {pairing.LIFETIME.total_seconds() / 60:g} minutes.",
        back=url_for("own.overview"),
    )


@blueprint.post("/home-screen")
@page_for(Role.WEARER)
def pair_icon() -> str:
    phone, minutes = require_phone(), phones.CODE_LIFETIME.total_seconds() / 60
    with database().write() as session:
        code = phones.create_code(session, phone)
    return render_template(
        "secret.html",
        title="Your home screen code",
        secret=code,
        advice=(
            f"Open the icon and enter this within {minutes:g} minutes. "
            "Give it to nobody: it signs in as you."
        ),
        back=url_for("own.overview"),
    )


@blueprint.post("/delete")
@page_for(Role.WEARER)
def erase() -> Response | tuple[str, int]:
    return deletion.erase_if_confirmed(_own_id())


def _own_id() -> str:
    return caller().wearers[0].id
