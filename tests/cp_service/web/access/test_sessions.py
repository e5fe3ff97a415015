import re
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from coughsure.cp_service.store.tables import BrowserSession
from coughsure.cp_service.web.app import create_app
from coughsure.cp_service.web.serving import server

WEARER = "/v1/wearers/wearer-01"


def sign_in(service, name="wearer", **headers):
    headers["Content-Type"] = "application/x-www-form-urlencoded"
    form = f"token={service.tokens[name]}"
    return service.send("POST", "/sign-in", form, by="nobody", headers=headers)[0]


def browser(service):
    cookie = sign_in(service).getheader("Set-Cookie").partition(";")[0]
    return {"by": "nobody", "headers": {"Cookie": cookie}}


def test_a_cookie_changes_nothing_without_its_own_csrf_token(service):
    mine, other = browser(service), browser(service)
    home = service.send("GET", "/", **mine)[0].getheader("Location")
    page = service.send("GET", home, **mine)[1].decode()
    assert service.call("GET", WEARER, **mine)[0] == 200
    assert service.call("PATCH", WEARER, {}, **mine)[0] == 403
    for session in (mine, other):
        session["headers"]["X-CSRF-Token"] = re.search("[0-9a-f]{64}", page)[0]
    assert service.call("PATCH", WEARER, {}, **mine)[0] == 200
    assert service.call("PATCH", WEARER, {}, **other)[0] == 403


def test_revoking_ends_the_token_and_its_session(service):
    session = browser(service)
    tokens = service.call("GET", "/v1/tokens", by="admin")[1]["items"]
    (token_id,) = (token["id"] for token in tokens if token["role"] == "wearer")
    assert service.call("DELETE", f"/v1/tokens/{token_id}", by="admin")[1]["revoked_at"]
    assert service.call("GET", WEARER, **session)[0] == 401
    assert service.call("GET", WEARER, by="wearer")[0] == 401


def test_a_session_expires(service):
    session = browser(service)
    with service.database.write() as transaction:
        transaction.execute(sa.update(BrowserSession).values(expires_at=datetime.now(UTC)))
    assert service.call("GET", WEARER, **session)[0] == 401


def test_devices_and_other_sites_cannot_sign_in(service):
    assert sign_in(service, "device").status == 401
    assert sign_in(service, **{"Sec-Fetch-Site": "cross-site"}).status == 403


@pytest.mark.parametrize(
    ("service", "trusted"), [(None, False), ("127.0.0.1", True)], indirect=["service"]
)
def test_only_a_trusted_proxy_is_believed(service, trusted):
    first = {"X-Forwarded-For": "192.0.2.1", "X-Forwarded-Proto": "https"}
    cookie = sign_in(service, **first).getheader("Set-Cookie")
    assert ("HttpOnly" in cookie, "Secure" in cookie) == (True, trusted)
    assert [sign_in(service, "stranger", **first).status for _ in range(20)] == [401] * 19 + [429]
    assert sign_in(service, **{"X-Forwarded-For": "192.0.2.2"}).status == (303 if trusted else 429)


def test_uploads_are_limited_for_each_token(service, model, cough):
    client = create_app(service.database, model, uploads_per_minute=2).test_client()
    replies = [
        client.post("/v1/predict", data=cough, headers={"Authorization": f"Bearer {secret}"})
        for secret in [service.tokens["device"]] * 3 + [service.tokens["admin"]]
    ]
    assert [reply.status_code for reply in replies] == [200, 200, 429, 200]
    assert 0 < int(replies[2].headers["Retry-After"]) <= 60
    assert "default-src 'self'" in replies[2].headers["Content-Security-Policy"]


def test_a_strangers_large_body_is_not_held(service, monkeypatch):
    sizes, append = [], server._BodyBuffer.append
    monkeypatch.setattr(
        server._BodyBuffer,
        "append",
        lambda self, data: (append(self, data), sizes.append(len(self))),
    )
    body = bytes(2_000_000)
    assert service.call("POST", "/v1/predict", body, by="stranger")[0] == 401
    assert max(sizes) < 2 * server.MAX_STRANGER_BYTES
    service.call("POST", "/v1/predict", body, **browser(service))
    assert max(sizes) == len(body)
