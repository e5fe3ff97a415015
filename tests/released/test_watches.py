"""Watches need not be upgraded with the service, and lose nothing when they are."""

import json
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
from waitress import wasyncore

from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.access import create_token
from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.app import create_app
from coughsure.cp_service.web.server import listen, new_server
from coughsure.watch_agent.cli import main

from .release import run_python
from .tour import WEARER, bearer


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture
def service(tmp_path, model):
    with closing(open_database(tmp_path / "service")) as database:
        with database.write() as session:
            headers = bearer(create_token(session, Role.CLINICIAN, "nurse", ["wearer-01"]))
        app = create_app(database, model)
        client, server = app.test_client(), new_server(app, listen("127.0.0.1", 0))
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        yield SimpleNamespace(
            url=f"http://127.0.0.1:{server.effective_port}",
            code=client.post(f"{WEARER}/pairing-codes", headers=headers).json["code"],
            holdings=lambda: client.get(f"{WEARER}/holdings", headers=headers).json,
        )
        server.task_dispatcher.shutdown()
        with server.trigger.lock:  # Or the server could close the trigger before it is pulled.
            server.trigger.thunks.append(lambda: wasyncore.close_all(server._map))
            server.trigger.pull_trigger()
        thread.join()


def assert_delivers(agent, spool, service):
    def waiting(suffix):
        return list(spool.glob(f"pending/*.{suffix}"))

    clips, intervals = len(waiting("wav")), len(waiting("interval"))
    heard = sum(len(json.loads(batch.read_bytes())["events"]) for batch in waiting("events"))
    assert min(clips, intervals, heard) > 0
    agent("pair", service.code, "--server", service.url, "--spool", spool)
    agent("sync", "--spool", spool)
    held = service.holdings()
    assert (held["clips"], held["intervals"]) == (clips, intervals)
    assert held["events"] > heard  # The clips hold events too.
    assert [*spool.glob("pending/*"), *spool.glob("refused/*")] == []


def test_the_released_agent_pairs_and_syncs(released_code, stored, service):
    def agent(*arguments):
        run_python(released_code, "-m", "coughsure.watch_agent", *arguments)

    assert_delivers(agent, stored / "spool", service)


def test_todays_agent_sends_a_released_spool(stored, service, tmp_path, monkeypatch):
    monkeypatch.delenv("COUGHSURE_TOKEN", raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))

    def agent(*arguments):
        assert main(list(map(str, arguments))) == 0

    assert_delivers(agent, stored / "spool", service)
