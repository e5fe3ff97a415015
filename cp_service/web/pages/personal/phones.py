"""What the recorder page asks of the service, under the phone's sign-in.

`POST /join`, in `invitations.py`, replies `{token, wearer_id}` and sets the sign-in's HttpOnly
cookie. These routes need that cookie, so they must not be fetched with `credentials: "omit"`.
They take no CSRF token, as the recorder page is cached: another site's request is refused instead.
An error is the API's `{error: {code, message}}`, and 401 means that the phone is not signed in.

`GET /me/tonight.json`
    `{wearer_id, hidden: true}`, or `{wearer_id, hidden: false, night, coughs, low, high,
    monitored_s}`. `coughs` is the whole number on the page `/me/night`, for the night from noon to
    noon that is now running. It and its ends are null until some time has been monitored.
    While results are hidden, `POST /v1/predict` is refused with 403 too.
`POST /me/device`
    201 `{token, wearer_id}`. The old token stops working. Call it when the stored token is lost or
    is refused with 401: only if this fails too has the clinic revoked the phone.
`POST /me/code`
    201 `{code, expires_in_s}`, for a home-screen icon. *My data* shows one as well.
`POST /join/code`, with the form field `code` and no cookie
    201 `{token, wearer_id}` and the cookie, as `/join`; or 403. The icon is the same device as the
    browser, and takes its token over. The browser stays signed in, and can take it back.

The template `patient_tabs.html` is the tab bar. It needs no variables, and its page must link
`recorder/tabs.css`.
"""

from datetime import UTC, datetime
from math import floor
from typing import Any

from apiflask import APIBlueprint
from flask import Response, jsonify, request

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.totals.summary import summarise
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.sign_in import phones
from coughsure.cp_service.store.tables import Token
from coughsure.cp_service.web.access import rate_limits
from coughsure.cp_service.web.access.sessions import (
    refuse_other_sites,
    sign_in_phone,
    signed_in_phone,
)
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import RefusalError
from coughsure.cp_service.web.pages.results.nights import evening_of, night_span

blueprint = APIBlueprint("phones", __name__, enable_openapi=False)


@blueprint.get("/me/tonight.json")
def tonight() -> dict[str, Any]:
    phone = require_phone()
    (wearer,) = phone.wearers
    reply: dict[str, Any] = {"wearer_id": wearer.id, "hidden": wearer.results_hidden}
    if wearer.results_hidden:
        return reply
    with database().write() as session:
        audit.record_hourly(session, phones.as_wearer(phone), "follow tonight's count", wearer.id)
    day = evening_of(datetime.now(UTC), wearer.time_zone)
    since, until = night_span(wearer, day)
    with database().read() as session:
        summary = summarise(
            session, wearer, since=since, until=until, confidence=DEFAULT_CONFIDENCE
        )
    coughs = summary.total.cough_estimate
    return reply | {
        "night": day.isoformat(),
        "coughs": coughs and _whole(coughs.estimate),
        "low": coughs and _whole(coughs.low),
        "high": coughs and _whole(coughs.high),
        "monitored_s": round(3600 * summary.total.monitored_hours, 1),
    }


@blueprint.post("/me/device")
def replace_token() -> tuple[dict[str, str], int]:
    phone = require_phone()
    with database().write() as session:
        secret = phones.replace_secret(session, phone)
    return {"token": secret, "wearer_id": phone.wearers[0].id}, 201


@blueprint.post("/me/code")
def make_code() -> tuple[dict[str, Any], int]:
    phone = require_phone()
    with database().write() as session:
        code = phones.create_code(session, phone)
    return {"code": code, "expires_in_s": int(phones.CODE_LIFETIME.total_seconds())}, 201


@blueprint.post("/join/code")
def redeem_code() -> tuple[Response, int]:
    refuse_other_sites()
    rate_limits.enforce(rate_limits.PAIRING, "pairing attempts", request.remote_addr)
    with database().write() as session:
        if (phone := phones.redeem_code(session, request.form.get("code", ""))) is None:
            raise RefusalError(403, "This code is wrong, used or expired. Get a new one.")
        secret = phones.replace_secret(session, phone)
        response = jsonify(token=secret, wearer_id=phone.wearers[0].id)
        sign_in_phone(session, response, phone)
    return response, 201


def require_phone() -> Token:
    """The device token of the phone that is signed in."""
    refuse_other_sites()
    if (phone := signed_in_phone()) is None:
        raise RefusalError(401, "This phone is not signed in. Ask your clinic for a new link.")
    return phone


def _whole(number: float) -> int:
    return floor(number + 0.5)  # as JavaScript rounds it on the night's page
