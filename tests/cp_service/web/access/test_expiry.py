"""Tokens' expiry and last use."""

from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from coughsure.cp_service.store.tables import Token


def listed(service, name):
    rows = service.call("GET", "/v1/tokens", by="admin")[1]["items"]
    return next(row for row in rows if row["name"] == name)


def change(service, name, **values):
    with service.database.write() as session:
        session.execute(sa.update(Token).filter_by(name=name).values(**values))


@pytest.mark.both_databases
def test_expiry_ends_a_token_and_its_sessions(service):
    new = {"role": "clinician", "name": "locum", "expires_in_days": 2}
    assert service.call("POST", "/v1/tokens", new | {"expires_in_days": 0}, by="admin")[0] == 400
    secret = service.tokens["locum"] = service.call("POST", "/v1/tokens", new, by="admin")[1][
        "token"
    ]
    row = listed(service, "locum")
    made, ends = (datetime.fromisoformat(row[key]) for key in ("created_at", "expires_at"))
    assert (ends - made, listed(service, "device")["expires_at"]) == (timedelta(days=2), None)
    browser = service.app.test_client()
    browser.post("/sign-in", data={"token": secret})
    assert browser.get("/v1/wearers").status_code == 200

    change(service, "locum", expires_at=datetime.now(UTC))
    assert browser.get("/v1/wearers").status_code == 401
    assert service.call("GET", "/v1/wearers", by="locum")[0] == 401
    assert browser.post("/sign-in", data={"token": secret}).status_code == 401
    browser.post("/sign-in", data={"token": service.tokens["admin"]})
    assert "Expired just now" in browser.get("/admin").text


def test_use_is_noted_once_an_hour(service):
    assert listed(service, "clinician")["last_used_at"] is None
    for minutes, is_noted in ((50, False), (70, True)):
        before = datetime.now(UTC) - timedelta(minutes=minutes)
        change(service, "clinician", last_used_at=before)
        service.call("GET", "/v1/wearers")
        after = datetime.fromisoformat(listed(service, "clinician")["last_used_at"])
        assert (after > before) == is_noted
