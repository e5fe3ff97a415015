import json
from datetime import datetime

import pytest

from coughsure.cp_service.cli.main import main
from coughsure.watch_agent.cli import main as watch

DAY = "since=2026-03-01T00:00:00Z&until=2026-03-02T00:00:00Z"


@pytest.fixture
def command(room, burst, service, tmp_path, monkeypatch):
    monkeypatch.setenv("COUGHSURE_TOKEN", service.tokens["device"])
    files = room.save(room.hear(9, (1, (1, 3), burst), (5, (4, 1), burst)))
    sync = ["--spool", str(tmp_path / "spool"), "--start", "2026-03-01T23:00:00+01:00"]
    return ["room", str(room.layout_file), *files, *sync, "--json"]


@pytest.mark.both_databases
def test_the_clinic_sees_the_rooms_own_answers_once(command, service, capsys):
    for _ in range(2):
        assert main([*command, "--server", f"http://127.0.0.1:{service.port}"]) == 0
        printed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    stored = service.events()["items"]
    began = datetime.fromisoformat("2026-03-01T22:00Z")
    starts_s = [(datetime.fromisoformat(e["start"]) - began).total_seconds() for e in stored]
    assert starts_s == pytest.approx([1, 5], abs=0.06)
    for key in ("model_id", "p_values"):
        assert [event[key] for event in stored] == [event[key] for event in printed]
    _, summary = service.call("GET", f"/v1/wearers/wearer-01/summary?{DAY}")
    assert summary["total"]["monitored_hours"] == pytest.approx(9 / 3600, abs=1e-4)


def test_with_no_server_the_events_wait_for_the_agents_sync(command, service, tmp_path, capsys):
    assert main(command) == 0
    assert "the events wait in" in capsys.readouterr().err
    assert service.events()["items"] == []
    server = f"http://127.0.0.1:{service.port}"
    assert watch(["sync", "--spool", str(tmp_path / "spool"), "--server", server]) == 0
    assert len(service.events()["items"]) == 2
