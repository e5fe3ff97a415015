"""The operator's recipe for HTTPS: `deploy/Caddyfile`, on loopback."""

import shutil
import socket
import ssl
import subprocess
from contextlib import closing, contextmanager, suppress
from http.client import HTTPSConnection
from uuid import uuid4

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

# Caddy signs its own certificate, changes no trust store, and listens on one loopback port.
CONFINED = """admin off
    local_certs
    skip_install_trust
    auto_https disable_redirects
    default_bind 127.0.0.1
"""


class Caddy:
    def __init__(self, folder):
        self.folder, self.log = folder, folder / "log"
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"https://127.0.0.1:{self.port}"

    def status(self, method, path, body=None, headers=()):
        root = self.folder / ".local/share/caddy/pki/authorities/local/root.crt"
        trust = ssl.create_default_context(cafile=root)
        with closing(HTTPSConnection("127.0.0.1", self.port, timeout=60, context=trust)) as client:
            client.request(method, path, body, dict(headers))
            return client.getresponse().status

    def answers(self):
        with suppress(OSError):
            return self.status("GET", "/healthz")


@pytest.fixture
def caddy_to(require, repository, tmp_path_factory, eventually):
    program = shutil.which("caddy")
    require(program, "needs Caddy: apt-get install caddy")

    @contextmanager
    def running(port):
        caddy = Caddy(tmp_path_factory.mktemp("caddy"))
        recipe = (repository / "deploy/Caddyfile").read_text()
        for ours, tests in {
            "127.0.0.1:8000": f"127.0.0.1:{port}",
            "coughsure.example.org": caddy.url,
            "admin off\n": CONFINED,
        }.items():
            assert ours in recipe
            recipe = recipe.replace(ours, tests)
        (caddy.folder / "Caddyfile").write_text(recipe)
        how = {"cwd": caddy.folder, "env": {"HOME": str(caddy.folder)}}
        with (
            caddy.log.open("w") as log,
            subprocess.Popen([program, "run", "--config", "Caddyfile"], stderr=log, **how) as run,
        ):
            try:
                eventually(lambda: run.poll() is not None or caddy.answers())
                assert run.poll() is None, caddy.log.read_text()
                yield caddy
            finally:
                run.kill()

    return running


@pytest.mark.parametrize("service", ["127.0.0.1"], indirect=True)
def test_a_clinician_invites_and_a_phone_pairs_and_sends(service, caddy_to, browser, cough):
    # The browser lacks this authority, so `Caddy.status` is what checks the certificate.
    with (
        caddy_to(service.port) as caddy,
        closing(browser.new_context(base_url=caddy.url, ignore_https_errors=True)) as desk,
        closing(browser.new_context(base_url=caddy.url, ignore_https_errors=True)) as phone,
    ):
        page = desk.new_page()
        page.goto(f"/sign-in#{service.tokens['clinician']}")
        expect(page).to_have_url("/wearers")
        page.goto("/invite")
        form = page.locator("form[action='/invite/new']")
        form.locator("[name=wearer_id]").fill("new")
        form.locator("[name=wearer_id]").press("Enter")
        link = page.locator("#link").inner_text()
        assert link.startswith(f"{caddy.url}/join#")

        page = phone.new_page()
        page.goto(link)
        page.get_by_label("I agree to be recorded").check()
        page.get_by_role("button", name="Pair this phone").click()
        expect(page).to_have_url("/recorder")
        assert [cookie["secure"] for cookie in desk.cookies() + phone.cookies()] == [True, True]
        token = page.evaluate("JSON.parse(localStorage['coughsure.device']).token")
        clip = f"/v1/clips/{uuid4()}?recorded_at=2026-03-01T08:00Z"
        assert caddy.status("PUT", clip, cough, {"Authorization": f"Bearer {token}"}) == 201
    assert len(service.call("GET", "/v1/wearers/new/predictions")[1]["items"]) == 1


def test_a_failure_is_logged_with_no_id(caddy_to, eventually):
    with socket.socket() as stopped:
        stopped.bind(("127.0.0.1", 0))
        with caddy_to(stopped.getsockname()[1]) as caddy:
            assert caddy.status("GET", "/v1/wearers/wearer-01") == 502
            eventually(lambda: caddy.log.read_text().count('"status":502') == 2)
    assert "wearer-01" not in caddy.log.read_text()
