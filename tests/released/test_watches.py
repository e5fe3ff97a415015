"""Watches need not be upgraded with the service, and lose nothing when they are."""

import hashlib
import json
import re
import shutil
from contextlib import closing
from datetime import datetime
from types import SimpleNamespace
from uuid import UUID

import pytest

from coughsure.cp_service.store.access import create_token
from coughsure.cp_service.store.database import open_database
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.app import create_app
from coughsure.watch_agent.cli import main

from ..watch_agent.wear.conftest import java  # noqa: F401
from .release import SECOND, compile_wear, run_python, run_wear, since, sqlite_rows
from .serving import serving
from .tour import WEARER, bearer


@pytest.fixture
def service(tmp_path, shipped):
    with closing(open_database(tmp_path / "service")) as database:
        with database.write() as session:
            headers = bearer(create_token(session, Role.CLINICIAN, "nurse", ["wearer-01"]))
        app = create_app(database, shipped)
        client = app.test_client()
        with serving(app) as url:
            yield SimpleNamespace(
                url=url,
                code=client.post(f"{WEARER}/pairing-codes", headers=headers).json["code"],
                holdings=lambda: client.get(f"{WEARER}/holdings", headers=headers).json,
                events=lambda: sqlite_rows(tmp_path / "service")["events"],
            )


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
    events = service.events()
    assert sum(event["clip_id"] is None for event in events) == heard < len(events)
    assert all(0 < event["p_cough"] <= 1 for event in events)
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


@pytest.fixture(params=["released", "todays"])
def wear_app(request, require):
    if request.param == "todays":
        return request.getfixturevalue("java")
    require(shutil.which("javac"), "needs a JDK, version 17 or later")
    return compile_wear(request.getfixturevalue("code_of")(request.getfixturevalue("release")))


@pytest.mark.parametrize("release", since(SECOND))
@pytest.mark.slow
def test_the_wear_app_sends_a_released_spool_with_its_old_pairing(wear_app, stored, shipped):
    spool = stored / "wear"
    clips = {_id(path): _sha256(path) for path in spool.glob("pending/*.aac")}
    intervals = {_id(path): _interval(path) for path in spool.glob("pending/*.interval*")}
    assert len(clips) == 2
    assert {cause for *_, cause in intervals.values()} == {None, "microphone_silent"}
    with (
        closing(open_database(stored / "data")) as database,
        serving(create_app(database, shipped)) as url,
    ):
        # Only the service's port differs from the day of the pairing.
        note, found = re.subn(r"http://127\.0\.0\.1:\d+", url, (spool / "pairing").read_text())
        assert found == 1
        (spool / "pairing").write_text(note)
        (outcome,) = run_wear(wear_app, ("spool", spool, 10**8), ("sync",))
    assert outcome.startswith("SENT 0")
    assert [*spool.glob("pending/*"), *spool.glob("refused/*")] == []
    rows = sqlite_rows(stored / "data")
    assert clips.items() <= {(row["id"], row["audio_sha256"]) for row in rows["clips"]}
    assert intervals.items() <= {
        (row["id"], (_utc(row["starts_at"]), _utc(row["ends_at"]), row["cause"]))
        for row in rows["intervals"]
    }


def _id(path):
    return UUID(path.name.partition("_")[2].partition(".")[0]).hex


def _sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _interval(path):
    report, cause = json.loads(path.read_text()), path.name.partition(".interval.")[2]
    return _utc(report["start"]), _utc(report["end"]), cause or None


def _utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=None)
