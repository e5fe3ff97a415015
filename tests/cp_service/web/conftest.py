import json
import threading
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from uuid import uuid4

import numpy as np
import pytest
from flask import Flask
from waitress import wasyncore

from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.app import create_app
from coughsure.cp_service.web.serving.server import listen, new_server
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav


@dataclass
class Service:
    """A running service, with a token of each role for wearer-01."""

    port: int
    database: Database
    data_dir: Path
    app: Flask

    def __post_init__(self):
        self.tokens = {"nobody": None, "stranger": "cs_unknown"}
        self.add_token("device", Role.DEVICE, "wearer-01")
        self.add_token("clinician", Role.CLINICIAN, "wearer-01")
        self.add_token("admin", Role.ADMIN)
        self.add_token("wearer", Role.WEARER, "wearer-01")

    def add_token(self, name, role, *wearers):
        with self.database.write() as session:
            self.tokens[name] = create_token(session, role, name, wearers)

    def send(self, method, path, body=None, *, by="clinician", headers=()):
        headers = dict(headers)
        if self.tokens[by]:
            headers["Authorization"] = f"Bearer {self.tokens[by]}"
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response, response.read()

    def call(self, *args, **kwargs):
        response, body = self.send(*args, **kwargs)
        return response.status, json.loads(body)

    def upload(self, audio, *, clip_id=None, at="2026-03-01T08:00:00Z", by="device"):
        return self.call("PUT", f"/v1/clips/{clip_id or uuid4()}?recorded_at={at}", audio, by=by)

    def timeline(self, query=""):
        status, page = self.call("GET", f"/v1/wearers/wearer-01/predictions?{query}")
        assert status == 200, page
        return page

    def events(self, query=""):
        status, page = self.call("GET", f"/v1/wearers/wearer-01/events?{query}")
        assert status == 200, page
        return page


@pytest.fixture(scope="session")
def model():
    return load_model()


@pytest.fixture(scope="session")
def cough():
    return encode_wav(synthesise("cough", np.random.default_rng(0)))


@pytest.fixture
def service(request, tmp_path, model, open_migrated):
    """An indirect parameter is the address of a trusted proxy."""
    database = open_migrated(tmp_path)
    app = create_app(database, model)
    server = new_server(app, listen("127.0.0.1", 0), getattr(request, "param", None))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    yield Service(int(server.effective_port), database, tmp_path, app)
    server.task_dispatcher.shutdown()
    with server.trigger.lock:  # Or the server could close the trigger before it is pulled.
        server.trigger.thunks.append(lambda: wasyncore.close_all(server._map))
        server.trigger.pull_trigger()
    thread.join()
