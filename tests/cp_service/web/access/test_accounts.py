"""Signing in through npm's `oidc-provider`, which `provider.js` runs on loopback."""

import logging
import os
import re
import secrets
import shutil
import socket
import subprocess
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
import requests

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.store.sign_in import accounts
from coughsure.cp_service.web.access.provider import Provider
from coughsure.cp_service.web.access.provider_settings import ProviderSettings

CALLBACK = "http://localhost/sign-in/callback"  # as the test client names the service
SECRET = f"{secrets.token_urlsafe()}+%:/"


@pytest.fixture(scope="module")
def settings(require, repository):
    is_there = shutil.which("node") and (repository / "node_modules/oidc-provider").is_dir()
    require(is_there, "needs Node and oidc-provider: npm ci")
    command = ["node", Path(__file__).with_name("provider.js")]
    env = os.environ | {"CLIENT_SECRET": SECRET, "CALLBACK": CALLBACK}
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            issuer = next(line for line in process.stdout if line.startswith("http://"))
            yield ProviderSettings(issuer.strip(), "coughsure", SECRET)
        finally:
            process.terminate()


@pytest.fixture
def clinic(service, settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    service.app.extensions["provider"] = Provider(settings)
    return service


def answer_for(client, subject):
    """Sign in at the provider, and return the query with which it sends the browser back."""
    url = client.get("/sign-in/provider").location
    assert "code_challenge_method=S256" in url
    with requests.Session() as browser:
        form = browser.get(url).url
        resume = browser.get(form, params={"as": subject}, allow_redirects=False)
        back = browser.get(resume.headers["Location"], allow_redirects=False)
    return dict(parse_qsl(urlsplit(back.headers["Location"]).query))


def sign_in(clinic, subject, client=None, **changes):
    client = client or clinic.app.test_client()
    return client, client.get(CALLBACK, query_string=answer_for(client, subject) | changes)


def waiting(clinic):
    with clinic.database.read() as session:
        return accounts.list_waiting(session, 10)


def with_token(clinic, who):
    client = clinic.app.test_client()
    client.post("/sign-in", data={"token": clinic.tokens[who]})
    return client


def decide(clinic, account, verb="admit", by="admin", **form):
    client = with_token(clinic, by)
    csrf = re.search(r'"csrf-token" content="(\w+)"', client.get("/invite").text)[1]
    form = {"role": "clinician", "name": "ward-a", "wearer_id": "wearer-01"} | form
    reply = client.post(f"/admin/accounts/{account.id}/{verb}", data=form | {"csrf_token": csrf})
    return reply.status_code


@pytest.mark.both_databases
def test_an_account_has_only_what_an_admin_gives_it(clinic, settings):
    client, reply = sign_in(clinic, "staff-1", with_token(clinic, "admin"))
    assert (reply.status_code, client.get("/v1/wearers").status_code) == (403, 401)
    assert "staff-1" in reply.text
    sign_in(clinic, "staff-1")
    (account,) = waiting(clinic)
    assert "&lt;b&gt;Ward A" in (page := with_token(clinic, "admin").get("/admin").text)
    assert "<b>" not in page

    assert decide(clinic, account, by="clinician") == 403
    assert decide(clinic, account, role="device") == 400
    assert decide(clinic, account, expires_in_days="30") == 303
    assert decide(clinic, account, role="admin", wearer_id="") == 404
    client, reply = sign_in(clinic, "staff-1")
    assert reply.location == "/"
    assert [row["id"] for row in client.get("/v1/wearers").json["items"]] == ["wearer-01"]
    assert client.get("/admin").status_code == 403

    # Neither the same name nor the same subject elsewhere is the same account.
    assert sign_in(clinic, "staff-2")[1].status_code == 403
    with clinic.database.read() as session:
        elsewhere = accounts.Identity("https://other.example", "staff-1", "")
        assert accounts.find_account_token(session, elsewhere) is None
    assert decide(clinic, *waiting(clinic), "decline") == 303
    assert waiting(clinic) == []

    token = clinic.call("GET", "/v1/tokens", by="admin")[1]["items"][-1]
    assert token["expires_at"] > token["last_used_at"]
    clinic.call("DELETE", f"/v1/tokens/{token['id']}", by="admin")
    assert client.get("/v1/wearers").status_code == 401
    assert sign_in(clinic, "staff-1")[1].status_code == 403
    assert decide(clinic, *waiting(clinic), role="admin", wearer_id="") == 303
    assert sign_in(clinic, "staff-1")[0].get("/admin").status_code == 200


def test_a_spoiled_id_token_is_refused(clinic, caplog):
    for subject, cause in {
        "wrong-issuer": "'iss'",
        "wrong-audience": "'aud'",
        "wrong-nonce": "'nonce'",
        "no-nonce": "'nonce'",
        "expired": "expired",
        "wrong-key": "signature",
        "unsigned": "algorithm",
    }.items():
        caplog.clear()
        client, reply = sign_in(clinic, subject)
        assert (reply.status_code, client.get("/v1/wearers").status_code) == (401, 401), subject
        assert cause in caplog.text
    sign_in(clinic, "signed-again")
    assert [account.subject for account in waiting(clinic)] == ["signed-again"]


def test_an_answer_counts_only_for_its_own_attempt(clinic):
    for changes, status in (
        ({"state": "wröng"}, 400),
        ({"iss": "https://other.example"}, 401),
        ({"code": "", "error": "access_denied"}, 401),
        ({"code": answer_for(clinic.app.test_client(), "staff-2")["code"]}, 401),  # by PKCE
    ):
        assert sign_in(clinic, "staff-1", **changes)[1].status_code == status, changes
    client = clinic.app.test_client()
    answer = answer_for(client, "staff-1")
    assert clinic.app.test_client().get(CALLBACK, query_string=answer).status_code == 400
    assert waiting(clinic) == []
    assert [client.get(CALLBACK, query_string=answer).status_code for _ in "12"] == [403, 400]


def test_the_log_explains_a_wrong_setting_and_holds_no_secret(clinic, settings, caplog):
    caplog.set_level(logging.DEBUG)
    clinic.app.extensions["provider"] = Provider(replace(settings, client_secret=f"{SECRET}x"))
    assert sign_in(clinic, "staff-1")[1].status_code == 401
    assert "invalid_client" in caplog.text
    with socket.socket() as stopped:
        stopped.bind(("127.0.0.1", 0))
        for issuer, cause in {
            f"{settings.issuer}/": "COUGHSURE_OIDC_ISSUER must match",
            f"http://127.0.0.1:{stopped.getsockname()[1]}": "ConnectionError",
        }.items():
            clinic.app.extensions["provider"] = Provider(replace(settings, issuer=issuer))
            assert clinic.app.test_client().get("/sign-in/provider").status_code == 503
            assert cause in caplog.text
    assert SECRET[:20] not in caplog.text + repr(settings)
    assert with_token(clinic, "admin").get("/admin").status_code == 200


def test_with_no_provider_only_tokens_sign_in(service):
    client = service.app.test_client()
    assert "/sign-in/provider" not in client.get("/sign-in").text
    assert {client.get(path).status_code for path in ("/sign-in/provider", CALLBACK)} == {404}


@pytest.mark.parametrize(
    ("issuer", "secret", "cause"),
    [
        ("https://login.example", "", "needs COUGHSURE_OIDC_CLIENT_SECRET"),
        ("http://login.example", "hush", "must be an https://"),
        ("https://a:hush@login.example", "hush", "no password"),
    ],
)
def test_serve_refuses_unfit_settings(tmp_path, monkeypatch, capsys, issuer, secret, cause):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("coughsure.cp_service.cli.serve.start_logging", lambda: None)
    for name, value in {"ISSUER": issuer, "CLIENT_ID": "c", "CLIENT_SECRET": secret}.items():
        monkeypatch.setenv(f"COUGHSURE_OIDC_{name}", value)
    assert main(["serve", "--port", "0", "--data-dir", str(tmp_path)]) == 1
    assert cause in (said := capsys.readouterr().err)
    assert "hush" not in said
