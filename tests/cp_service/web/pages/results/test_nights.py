"""What the service puts into the night view, read from the pages as they are served."""

import json
import re
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest

from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.sounds.sources import add_recorded
from coughsure.cp_service.store.tables import Event, Recording, Stage, Wearer
from coughsure.cp_service.worker.recordings import score_next

PAGE = "/wearers/wearer-01"
W = f"/v1{PAGE}"
ID, START_S, HEARD_AS, DRAWN, AUDIBLE = 0, 1, 5, 6, 7
both_databases = pytest.mark.both_databases


@pytest.fixture
def get(service):
    client = service.app.test_client()
    client.post("/sign-in", data={"token": service.tokens["clinician"]})
    return lambda path: client.get(PAGE + path)


def shown(reply):
    assert reply.status_code == 200
    found = re.search(r'data-part="data">(.*?)</script>', reply.text)
    return found and json.loads(found[1])


def listen(service, source, start, hours, coughs_at_h):
    p_values = {"cough": 0.7, "sneeze": 0.01, "other": 0.01}
    scores = {"model_id": "test", "p_values": p_values, "p_floors": {}, **p_columns(p_values)}
    scores |= {"wearer_id": "wearer-01", "counted_as": "cough"}
    times = [start + timedelta(hours=at_h) for at_h in coughs_at_h]
    events = [Event(starts_at=at, ends_at=at + timedelta(seconds=0.4), **scores) for at in times]
    with service.database.write() as session:
        session.get_one(Wearer, "wearer-01").time_zone = "Europe/London"
        spans = [(start, start + timedelta(hours=hours))]
        add_recorded(session, "wearer-01", source, spans, events)


@both_databases
def test_a_night_spans_midnight_and_a_clock_change_and_has_the_summarys_count(service, get):
    bedtime = datetime(2026, 3, 28, 22, tzinfo=UTC)
    listen(service, "device:1", bedtime, 8, [1, 1.99, 2.01, 7, 9])  # The last is unmonitored.
    listen(service, "device:2", bedtime, 2, [1, 1.5])  # overridden
    night = shown(get("/night?confidence=0.8"))
    span = "since=2026-03-28T12:00Z&until=2026-03-29T11:00Z&confidence=0.8"
    assert (
        night["coughs"] == service.call("GET", f"{W}/summary?{span}")[1]["total"]["cough_estimate"]
    )
    assert [row[START_S] / 3600 for row in night["sounds"]] == pytest.approx([1, 1.99, 2.01, 7])
    assert (night["duration"], night["monitored"]) == (8 * 3600, [[0, 8 * 3600]])
    assert night["prior"] is None
    assert not any(row[AUDIBLE] for row in night["sounds"])
    assert "See those sounds" in get("/night").text
    assert len(shown(get("/night?unmonitored=1"))["sounds"]) == 1
    day = shown(get("/day?day=2026-03-29"))
    assert (day["duration"], day["monitored"]) == (23 * 3600, [[0, 6 * 3600]])
    assert len(day["sounds"]) == day["coughs"]["counted"] == 2


@both_databases
def test_previous_and_next_pass_over_nights_that_nobody_heard(service, get):
    assert shown(get("/night")) is None
    listen(service, "device:1", datetime(2026, 2, 1, 22, tzinfo=UTC), 14, [])  # until noon
    listen(service, "device:1", datetime(2026, 2, 9, 2, tzinfo=UTC), 12, [1])  # across noon

    def steps(path):
        return dict(re.findall(r'rel="(prev|next)" href=".*?day=2026-02-(\d+)', get(path).text))

    assert steps("/night") == {"prev": "08"}
    assert steps("/night?day=2026-02-08") == {"prev": "01", "next": "09"}
    assert steps("/night?day=2026-02-01") == {"next": "08"}
    assert shown(get("/night?day=2026-02-01"))["sounds"] == []
    assert shown(get("/night?day=2026-02-02")) is None
    assert get("/night?day=tonight").status_code == 400


@both_databases
def test_a_recordings_page_has_its_result_its_answers_and_its_consent(service, model, get, data):
    path = f"/recordings/{uuid4()}"
    service.call("PATCH", W, {"keep_audio_days": 1}, by="wearer")
    file = (data / "mishaps/intact.m4a").read_bytes()
    service.call("PUT", f"{W}{path}?started_at=2026-03-01T23:59:50Z", file)
    assert "<progress" in get(path).text
    score_next(service.database, model)
    first, second, *_ = (row[ID] for row in shown(get(path))["sounds"])
    service.call("PUT", f"{W}/events/{first}/review", {"label": "other", "chosen": True})
    service.call("PUT", f"{W}/events/{second}/review", {"label": "cough"})
    night = shown(get(path))
    assert night["coughs"] == service.call("GET", W + path)[1]["result"]["estimates"]["cough"]
    assert [row[HEARD_AS : AUDIBLE + 1] for row in night["sounds"][:3]] == [
        ["other", 1, 1],
        ["cough", 0, 1],
        [None, 0, 1],
    ]
    assert night["prior"]
    assert shown(get("/night?day=2026-03-01"))["coughs"] == pytest.approx(night["coughs"])
    service.call("PATCH", W, {"keep_audio_days": None}, by="wearer")
    assert not any(row[AUDIBLE] for row in shown(get(path))["sounds"])
    assert get(f"/recordings/{uuid4()}").status_code == 404


def test_every_recording_can_be_reached_from_the_list(service, get):
    ids = {uuid4() for _ in range(35)}
    with service.database.write() as session:
        failed = {"wearer_id": "wearer-01", "state": Stage.FAILED, "error": "<b>bad</b>"}
        session.add_all(Recording(id=own, size_bytes=1, may_keep=False, **failed) for own in ids)
    first, second = get("/recordings").text, get("/recordings?page=2").text
    assert ("Sent earlier" in first, "Sent earlier" in second) == (True, False)
    assert all((str(own) in first) != (str(own) in second) for own in ids)
    assert "<b>" not in first + get(f"/recordings/{ids.pop()}").text
