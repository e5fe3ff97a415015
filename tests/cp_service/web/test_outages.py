"""What callers get while the database or the service is down, directly and through nginx."""

import json
import shutil
import socket
import ssl
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPSConnection
from uuid import uuid4

import psycopg
import pytest

from coughsure.cp_service.web.serving.server import MAX_STRANGER_BYTES

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
# As wordy as a host's own logs could be.
NGINX_MAIN = """
daemon off;
master_process off;
pid nginx.pid;
error_log logs/error.log info;
events {}
http {
    access_log logs/access.log;
    client_body_temp_path temp;
    proxy_temp_path temp;
    fastcgi_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    types { text/csv csv; }
    include site.conf;
}
"""
TIMELINE = "/v1/wearers/wearer-01/predictions"

on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def upload_path():
    return f"/v1/wearers/wearer-01/clips/{uuid4()}?recorded_at=2026-03-01T08:00Z"


def assert_unavailable(response, body):
    assert response.status == 503
    assert response.getheader("Content-Type") == "application/json"
    assert response.getheader("Retry-After") == "10"
    assert json.loads(body)["error"]["code"] == "unavailable"


@contextmanager
def outage(database_url):
    """PostgreSQL drops this database's connections, and refuses new ones."""
    server, _, name = database_url.rpartition("/")
    with psycopg.connect(f"{server}/postgres", autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        drop = "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = %s"
        admin.execute(drop, [name])
        yield
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


class Proxy:
    """`deploy/nginx.conf`, with only its addresses and paths changed."""

    def __init__(self, folder, site, upstream_port):
        self.folder, self.logs = folder, folder / "logs"
        self.logs.mkdir()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        for ours, tests in {
            "listen 443": f"listen 127.0.0.1:{self.port}",
            "listen [::]:443 ssl;": "",
            "127.0.0.1:8000": f"127.0.0.1:{upstream_port}",
            "/etc/ssl/coughsure": str(folder),
            "/var/log/nginx": str(self.logs),
        }.items():
            assert ours in site
            site = site.replace(ours, tests)
        (folder / "site.conf").write_text(site)
        (folder / "nginx.conf").write_text(NGINX_MAIN)
        key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout privkey.pem"
        name = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        certify = f"openssl req -x509 {key} {name} -out fullchain.pem"
        subprocess.run(certify.split(), cwd=folder, check=True, capture_output=True)

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def send(self, method, path, body=None, headers=()):
        trust = ssl.create_default_context(cafile=self.folder / "fullchain.pem")
        with closing(HTTPSConnection("127.0.0.1", self.port, timeout=60, context=trust)) as client:
            client.request(method, path, body, dict(headers))
            response = client.getresponse()
            return response, response.read()

    def logged(self):
        return "".join(log.read_text() for log in self.logs.iterdir())


@pytest.fixture
def proxy_to(require, tmp_path_factory, repository, eventually):
    require(NGINX, "needs nginx: apt-get install nginx-light")

    @contextmanager
    def running(port):
        site = (repository / "deploy/nginx.conf").read_text()
        proxy = Proxy(tmp_path_factory.mktemp("nginx"), site, port)
        command = [NGINX, "-p", proxy.folder, "-c", "nginx.conf", "-e", "logs/error.log"]
        with subprocess.Popen(command) as process:
            try:
                eventually(lambda: process.poll() is not None or proxy.is_listening())
                yield proxy
            finally:
                process.terminate()

    return running


@on_postgresql
def test_without_the_database_requests_get_503(service, database_url, cough, caplog):
    with outage(database_url):
        for path in ("/healthz", "/readyz", TIMELINE):
            assert_unavailable(*service.send("GET", path))
        for body in (b"short", cough, iter([cough])):
            assert_unavailable(*service.send("PUT", upload_path(), body, by="wearer"))
        browser = {"Accept": "text/html", "Cookie": "coughsure_session=any"}
        response, page = service.send("GET", "/", by="nobody", headers=browser)
        assert response.status == 503
        assert b"The database does not answer." in page
    assert "not currently accepting connections" in caplog.text
    assert "wearer-01" not in caplog.text
    assert service.upload(cough)[0] == 201


@on_postgresql
def test_upload_that_outlasts_an_outage_is_not_stored_in_part(
    service, database_url, cough, caplog, eventually
):
    body = cough.ljust(2 * MAX_STRANGER_BYTES, b"\0")
    with closing(HTTPConnection("127.0.0.1", service.port, timeout=60)) as client:
        with outage(database_url):
            client.putrequest("PUT", upload_path())
            client.putheader("Authorization", f"Bearer {service.tokens['wearer']}")
            client.putheader("Content-Length", len(body))
            client.endheaders()
            eventually(lambda: "the database does not answer" in caplog.text)
        client.send(body)
        response = client.getresponse()
        assert_unavailable(response, response.read())
    assert service.timeline()["items"] == []


@on_postgresql
@pytest.mark.parametrize("service", ["127.0.0.1"], indirect=True)
def test_proxy_passes_on_the_503_and_logs_no_id(service, database_url, cough, proxy_to):
    wearer = {"Authorization": f"Bearer {service.tokens['wearer']}"}
    with proxy_to(service.port) as proxy:
        with outage(database_url):
            response, body = proxy.send("PUT", upload_path(), cough + bytes(2**22), wearer)
            assert_unavailable(response, body)
            assert b"database" in body
            assert_unavailable(*proxy.send("GET", TIMELINE, headers=wearer))
        assert proxy.send("PUT", upload_path(), cough, wearer)[0].status == 201
        too_large = {"Content-Length": str(2**30)}
        assert proxy.send("PUT", upload_path(), headers=too_large)[0].status == 413
    assert proxy.logged().count("status=503 upstream=503") == 2
    assert "wearer-01" not in proxy.logged()


def test_proxy_answers_for_a_stopped_service_and_logs_no_id(cough, proxy_to):
    with socket.socket() as stopped:
        stopped.bind(("127.0.0.1", 0))
        with proxy_to(stopped.getsockname()[1]) as proxy:
            assert_unavailable(*proxy.send("PUT", upload_path(), cough))
            assert_unavailable(*proxy.send("GET", "/v1/wearers/wearer-01/events.csv"))
    assert proxy.logged().count("status=503 upstream=502") == 2
    assert "wearer-01" not in proxy.logged()
