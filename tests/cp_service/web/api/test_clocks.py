import base64
import io
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from uuid import uuid4
from zipfile import ZipFile

import pytest
import sqlalchemy as sa

from coughsure.cp_service.reports.faults.clock_faults import clock_warnings
from coughsure.cp_service.reports.totals.summary import summarise
from coughsure.cp_service.store.tables import (
    Clip,
    ClockSetting,
    Event,
    Interval,
    Recording,
    WaitingClip,
    Wearer,
)
from coughsure.cp_service.worker.clips import score_later, score_waiting
from coughsure.cp_service.worker.recordings import score_next
from coughsure.features.decoding.audio import load_audio
from coughsure.features.descriptors import EVENT_FEATURES, describe, probe_sound
from coughsure.watch_agent.spooling.items import WAV_CLIP, Item
from coughsure.watch_agent.spooling.spool import Spool
from coughsure.watch_agent.syncing import sync as agent
from coughsure.watch_agent.syncing.client import Client

W = "/v1/wearers/wearer-01"
MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
RIGHT = timedelta(0)
IN_1970 = datetime(1970, 1, 2, tzinfo=UTC) - datetime.now(UTC)


class Watch:
    """Its clock is `error` ahead. Methods take true times, and send them by that clock."""

    def __init__(self, service, cough, error, *, tells=True):
        self.service, self.cough, self.error, self.tells = service, cough, error, tells
        self.sent = []

    def put(self, path, body):
        self.sent.append((path, body))
        clock = {"X-Device-Time": self.stamp(datetime.now(UTC))} if self.tells else {}
        return self.service.call("PUT", path, body, by="device", headers=clock)[0]

    def stamp(self, time):
        return (time + self.error).strftime("%Y-%m-%dT%H:%M:%S.%fZ")

    def span(self, start, length):
        return {"start": self.stamp(start), "end": self.stamp(start + length)}

    def monitor_an_hour(self, start):
        record = describe(probe_sound(), EVENT_FEATURES)["summary"].astype("<f4").tobytes()
        event = self.span(start + 2 * MINUTE, MINUTE / 60)
        event["record"] = base64.b64encode(record).decode()
        batch = {"version": 1, "features": EVENT_FEATURES, "events": [event]}
        assert [
            self.put(f"/v1/intervals/{uuid4()}", self.span(start, HOUR)),
            self.put(f"/v1/clips/{uuid4()}?recorded_at={self.stamp(start + MINUTE)}", self.cough),
            self.put(f"/v1/event-batches/{uuid4()}", batch),
        ] == [201] * 3


@pytest.fixture(scope="module")
def model(model):
    """It counts every sound, since the shipped rule is not fooled by a simulated cough."""
    rule = replace(model.count_rule, least_margins={"cough": -1e9})
    return replace(model, count_rules={"default": rule})


@pytest.fixture
def start():
    return datetime.now(UTC).replace(microsecond=0) - 2 * HOUR


def stored(service, table):
    with service.database.read() as session:
        return session.scalars(sa.select(table)).all()


def warnings(service):
    with service.database.read() as session:
        return clock_warnings(session, session.get(Wearer, "wearer-01"))


def counted(service, around):
    """Hours monitored and coughs counted."""
    with service.database.read() as session:
        span = {"since": around - DAY, "until": around + DAY}
        summary = summarise(session, session.get(Wearer, "wearer-01"), **span, confidence=0.9)
    coughs = summary.total.cough_estimate, summary.unmonitored_cough_estimate
    return summary.total.monitored_hours, sum(own.counted for own in coughs if own)


@pytest.mark.both_databases
@pytest.mark.parametrize(
    ("error", "said"), [(IN_1970, "years behind"), (5 * HOUR, "5 hours ahead")]
)
def test_a_wrong_clock_is_corrected_and_repeats_stay_harmless(service, cough, start, error, said):
    watch = Watch(service, cough, error)
    watch.monitor_an_hour(start)
    (interval,), (clip,) = stored(service, Interval), stored(service, Clip)
    assert abs(interval.starts_at - start) < MINUTE
    assert interval.starts_at - timedelta(seconds=interval.clock_shift_s) == start + error
    assert clip.recorded_at - interval.starts_at == MINUTE
    assert max(own.starts_at for own in stored(service, Event)) - interval.starts_at == 2 * MINUTE
    hours, coughs = counted(service, start)
    assert hours == 1
    assert coughs >= 1
    (warning,) = warnings(service)
    assert said in warning

    longer = watch.span(start, 1.5 * HOUR)
    watch.error = RIGHT
    assert [watch.put(*request) for request in list(watch.sent)] == [200] * 3
    assert watch.put(watch.sent[0][0], longer) == 200
    assert counted(service, start) == (1.5, coughs)
    assert warnings(service) == []


@pytest.mark.both_databases
@pytest.mark.parametrize(("error", "said"), [(IN_1970, "before 2020"), (3 * DAY, "in the future")])
def test_what_cannot_be_corrected_is_kept_and_flagged(service, cough, start, error, said):
    Watch(service, cough, error, tells=False).monitor_an_hour(start)
    assert [own.starts_at for own in stored(service, Interval)] == [start + error]
    (warning,) = warnings(service)
    assert said in warning
    assert f"{len(stored(service, Event))} sounds and 60 minutes of monitoring" in warning
    assert counted(service, start + 3 * DAY) == (0, 0)


def test_a_recording_is_corrected_and_its_future_is_not_counted(service, cough, model, start):
    watch = Watch(service, cough, 400 * DAY)
    assert watch.put(f"{W}/recordings/{uuid4()}?started_at={watch.stamp(start)}", cough) == 202
    assert abs(stored(service, Recording)[0].started_at - start) < MINUTE
    watch.tells, watch.error = False, RIGHT
    assert watch.put(*watch.sent[0]) == 200
    later = watch.stamp(start + 20 * HOUR)
    assert watch.put(f"{W}/recordings/{uuid4()}?started_at={later}", cough) == 202
    assert [score_next(service.database, model) for _ in range(2)] == [True, True]
    assert sorted(own.postdated for own in stored(service, Interval)) == [False, True]
    assert counted(service, start)[1] == 1


def test_a_queued_clip_keeps_its_shift_and_is_judged_by_its_arrival(service, cough, model, start):
    clip = Clip(id=uuid4(), wearer_id="wearer-01", audio_sha256="0", clock_shift_s=7)
    clip.recorded_at = start
    score_later(service.database, clip, load_audio(cough))
    with service.database.write() as session:
        session.execute(sa.update(WaitingClip).values(received_at=start - HOUR))
    score_waiting(service.database, model)
    assert stored(service, Clip)[0].clock_shift_s == 7
    assert {event.postdated for event in stored(service, Event)} == {True}
    assert counted(service, start) == (0, 0)  # though that time has come


def test_the_agent_sends_its_clock(service, cough, start, tmp_path, monkeypatch):
    class Unset(datetime):
        @classmethod
        def now(cls, zone=UTC):
            return datetime.now(zone) + IN_1970

    monkeypatch.setattr(agent, "datetime", Unset)
    spool = Spool(tmp_path / "spool")
    spool.add(Item(start + IN_1970, uuid4(), WAV_CLIP), cough)
    list(agent.sync(spool, Client(f"http://127.0.0.1:{service.port}", service.tokens["device"])))
    assert abs(stored(service, Clip)[0].recorded_at - start) < MINUTE


def test_an_upload_by_hand_is_no_sync_and_no_clock_fault(service, cough):
    path = f"{W}/clips/{uuid4()}?recorded_at=2015-06-01T08:00:00Z"
    assert service.call("PUT", path, cough, by="wearer")[0] == 201
    assert service.call("GET", W)[1]["last_sync_at"] is None
    assert warnings(service) == []
    service.upload(cough)
    assert service.call("GET", W)[1]["last_sync_at"]


def test_a_clock_that_is_no_time_is_refused_by_name(service, cough):
    path = f"/v1/clips/{uuid4()}?recorded_at=2026-03-01T08:00:00Z"
    status, reply = service.call("PUT", path, cough, by="device", headers={"X-Device-Time": "noon"})
    assert status == 400
    assert "X-Device-Time" in reply["error"]["message"]


def test_clock_settings_are_exported_and_deleted(service, cough, start):
    watch = Watch(service, cough, -DAY)
    watch.put(f"/v1/intervals/{uuid4()}", watch.span(start, HOUR))
    with ZipFile(io.BytesIO(service.send("GET", f"{W}/export.zip", by="wearer")[1])) as export:
        assert json.loads(export.read("clock_settings.jsonl"))["behind_s"] // 60 == 24 * 60
    service.call("DELETE", f"{W}/data", by="wearer")
    assert stored(service, ClockSetting) == []
