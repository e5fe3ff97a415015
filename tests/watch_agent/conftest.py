import json
import os
import subprocess
import sys
import threading
from contextlib import closing, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main as coughsure
from coughsure.cp_service.demo import programs
from coughsure.datasets.simulation.synthetic import write_manifest


class _Handler(BaseHTTPRequestHandler):
    def do_PUT(self):
        url = urlsplit(self.path)
        clip_id = url.path.rpartition("/")[2]
        self.server.requests.append(
            {
                "id": clip_id,
                "recorded_at": parse_qs(url.query).get("recorded_at", [None])[0],
                "authorization": self.headers["Authorization"],
                "body": self.rfile.read(int(self.headers["Content-Length"])),
            }
        )
        reply = self.server.replies.pop(0) if self.server.replies else (201, {"id": clip_id})
        if reply is None:
            return
        status, body = reply
        self.send_response(status)
        self.send_header("Retry-After", "30" if status == 429 else "")
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def do_POST(self):
        self.do_PUT()

    def do_GET(self):
        self.server.requests.append({"followed": self.path})
        self.send_response(302 if self.path != "/elsewhere" else 200)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def _no_settings_of_the_user(tmp_path, monkeypatch):
    monkeypatch.delenv("COUGHSURE_TOKEN", raising=False)
    for variable in ("XDG_CONFIG_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))


@pytest.fixture
def agent():
    """Starts `coughsure-watch` as a process of its own, with a token."""
    processes = []

    def start(*arguments, token="secret", **options):
        command = [sys.executable, "-P", "-m", "coughsure.watch_agent", *map(str, arguments)]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        env = os.environ | {"COUGHSURE_TOKEN": token}
        processes.append(subprocess.Popen(command, env=env, text=True, **pipes, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def server():
    """Gives its scripted `replies` (None hangs up), then confirms every clip."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.requests, server.replies = [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


class FlakyLink(BaseHTTPRequestHandler):
    """Passes requests to the service. It loses some replies after the service has committed."""

    def do_PUT(self):
        link, size = self.server, int(self.headers["Content-Length"])
        body = self.rfile.read(size)
        if link.down or len(body) < size:
            return
        with closing(HTTPConnection(link.service)) as connection:
            connection.request(self.command, self.path, body, dict(self.headers))
            reply = connection.getresponse()
            content = reply.read()
        link.passed += 1
        if link.passed in link.lose:
            return
        with suppress(ConnectionError):
            self.send_response(reply.status)
            self.end_headers()
            self.wfile.write(content)

    def do_POST(self):
        self.do_PUT()

    def log_message(self, *_):
        pass


@pytest.fixture
def folder(monkeypatch):
    """In memory where possible: flushing to disk is slow, and makes no difference to a kill."""
    with TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as name:
        monkeypatch.chdir(name)
        yield Path(name)


@pytest.fixture
def link(folder):
    # A tiny model scores five times faster than the shipped one.
    manifest = write_manifest(folder / "sounds", np.random.default_rng(0), count=8)
    train = ["train", "--manifest", str(manifest), "--labels", "cough,sneeze", "--out", "model.npz"]
    assert coughsure(train) == 0
    with (
        programs.serving(folder / "service", "--model", "model.npz") as url,
        ThreadingHTTPServer(("127.0.0.1", 0), FlakyLink) as link,
    ):
        link.service, link.down, link.passed, link.lose = urlsplit(url).netloc, False, 0, set()
        threading.Thread(target=link.serve_forever, args=[0.01], daemon=True).start()
        yield link
        link.shutdown()
