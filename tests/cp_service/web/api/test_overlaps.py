import base64
import csv
from datetime import UTC, datetime, timedelta
from io import StringIO
from random import Random
from uuid import uuid4

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.reports.totals.summary import OVERLAP_WARNING, TRIGGER_WARNING
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.sounds.sources import add_recorded, recording_source
from coughsure.cp_service.store.tables import Clip, Event, Interval, Mode, Role, State
from coughsure.cp_service.worker.clips import score_later, score_waiting
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.descriptors import EVENT_FEATURES, describe, probe_sound

pytestmark = pytest.mark.both_databases

START = datetime(2026, 3, 1, 8, tzinfo=UTC)
WEARER = "/v1/wearers/wearer-01"
RECORD = base64.b64encode(describe(probe_sound(), EVENT_FEATURES)["summary"].astype("<f4")).decode()


def at(seconds):
    return START + timedelta(seconds=seconds)


def stamp(seconds):
    return f"{at(seconds):%FT%T.%fZ}"


def monitor(service, by, start, end, mode="listen", interval_id=None):
    body = {"start": stamp(start), "end": stamp(end), "mode": mode}
    assert service.call("PUT", f"/v1/intervals/{interval_id or uuid4()}", body, by=by)[0] < 300


def hear(service, by, *times):
    events = [{"start": stamp(time), "end": stamp(time + 0.3), "record": RECORD} for time in times]
    body = {"version": 1, "features": EVENT_FEATURES, "events": events}
    assert service.call("PUT", f"/v1/event-batches/{uuid4()}", body, by=by)[0] == 201


def read(service, route, since=0, until=3600, query=""):
    """At a confidence that makes every sound a possible cough."""
    span = f"since={stamp(since)}&until={stamp(until)}&confidence=0.999999"
    response, body = service.send("GET", f"{WEARER}/{route}?{span}&{query}")
    assert response.status == 200, body
    return body.decode()


def summary(service, since=0, until=3600, confidence=0.999999):
    span = f"since={stamp(since)}&until={stamp(until)}&confidence={confidence}"
    status, answer = service.call("GET", f"{WEARER}/summary?{span}")
    assert status == 200, answer
    return answer


def tally(service, *args, **kwargs):
    answer = summary(service, *args, **kwargs)
    counts = answer["total"]["coughs"], answer["overridden_coughs"], answer["unmonitored_coughs"]
    return tuple(count["possible"] for count in counts)


def rows(service, per, *span):
    return list(csv.DictReader(StringIO(read(service, "export.csv", *span, query=f"per={per}"))))


def stored_cough(time, source=None):
    p_values = {"cough": 0.6, "sneeze": 0.05, "other": 0.05}
    return Event(
        wearer_id="wearer-01",
        starts_at=at(time),
        ends_at=at(time + 0.3),
        model_id="model-a",
        p_values=p_values,
        p_floors=dict.fromkeys(p_values, 0.01),
        counted_as="cough",
        source=source,
        **p_columns(p_values),
    )


def stored_interval(start, end, mode, source=None):
    how = {"state": State.MONITORING, "mode": mode, "source": source}
    return Interval(id=uuid4(), wearer_id="wearer-01", starts_at=at(start), ends_at=at(end), **how)


@pytest.fixture
def service(service):
    service.add_token("second", Role.DEVICE, "wearer-01")
    return service


def test_a_second_device_changes_no_figure(service):
    monitor(service, "device", 0, 3600)
    hear(service, "device", 10, 11, 500)
    alone = summary(service)
    monitor(service, "second", 0, 3600)
    hear(service, "second", 10.1, 11.1, 500.1, 900)
    both = summary(service)
    assert both["total"] == alone["total"]
    assert tally(service) == (3, 4, 0)
    assert both["warnings"] == [*alone["warnings"], OVERLAP_WARNING]
    assert [row["coughs_possible"] for row in rows(service, "hour")] == ["3"]
    assert OVERLAP_WARNING in read(service, "export.fhir.json")
    listed = service.events()["items"]
    assert [event["overridden"] for event in listed] == [False, True] * 3 + [True]
    assert len({(event["source"], event["overridden"]) for event in listed}) == 2


def test_listening_comes_before_a_trigger(service):
    monitor(service, "device", 0, 3600, "trigger")
    hear(service, "device", 10, 2000)
    monitor(service, "second", 0, 1800)
    hear(service, "second", 10, 20, 30)
    assert tally(service) == (4, 1, 0)
    assert TRIGGER_WARNING in summary(service)["warnings"]
    assert summary(service, until=1800)["modes"] == ["listen"]


def test_a_night_that_is_stored_twice_counts_once(service):
    totals = []
    for _ in range(2):
        with service.database.write() as session:
            source, coughs = recording_source(uuid4()), map(stored_cough, (5, 6, 700))
            add_recorded(session, "wearer-01", source, [(at(0), at(3600))], coughs)
        totals.append(summary(service, confidence=0.9)["total"])
    assert totals[0] == totals[1]
    assert (totals[1]["cough_estimate"]["counted"], totals[1]["bouts"]["clear"]) == (3, 1)
    assert (totals[1]["bouts_counted"], summary(service)["overridden_coughs_counted"]) == (1, 3)


def test_a_clip_uploaded_within_monitored_time_adds_nothing(service, cough):
    monitor(service, "device", 0, 1800)
    service.upload(cough, at=stamp(10))
    found, *_ = tally(service)
    for time in 10, 600, 2000:
        path = f"{WEARER}/clips/{uuid4()}?recorded_at={stamp(time)}"
        assert service.call("PUT", path, cough, by="wearer")[0] == 201
    assert found
    assert tally(service) == (found, 2 * found, found)


def test_a_queued_clip_keeps_its_source(service, model):
    clip = Clip(id=uuid4(), wearer_id="wearer-01", recorded_at=START, audio_sha256="0")
    clip.source = "device:9"
    score_later(service.database, clip, synthesise("cough", np.random.default_rng(0)))
    score_waiting(service.database, model)
    assert {event["source"] for event in service.events()["items"]} == {"device:9"}


def test_a_device_that_is_paired_again_keeps_its_coughs(service):
    extended = uuid4()
    monitor(service, "device", 0, 600, interval_id=extended)
    hear(service, "device", 10, 700, 2000)
    hear(service, "second", 900, 901, 2500)
    monitor(service, "second", 0, 1800, interval_id=extended)
    monitor(service, "second", 1800, 3600)
    assert tally(service) == (6, 0, 0)


def test_a_device_whose_intervals_are_late_doubles_nothing(service):
    monitor(service, "device", 0, 3600)
    hear(service, "device", 10, 500)
    hear(service, "second", 9, 501.5)
    assert tally(service) == (2, 2, 0)
    assert tally(service, since=501) == (0, 1, 0)


def share_a_token(service, devices=2):
    for _ in range(devices):
        monitor(service, "device", 0, 3600)


@pytest.mark.parametrize("lag", [0, 0.1, -0.3, 1.2])
def test_two_devices_on_one_token_count_a_bout_once(service, lag):
    times = 10, 10.4, 10.8, 500
    monitor(service, "device", 0, 3600)
    hear(service, "device", *times)
    alone = summary(service)
    monitor(service, "device", 0, 3600)
    hear(service, "device", *(time + lag for time in times))
    assert summary(service)["total"] == alone["total"]
    assert OVERLAP_WARNING in summary(service)["warnings"]
    assert tally(service) == (4, 4, 0)
    assert tally(service, since=400) == (1, 1, 0)
    assert sorted(row["overridden"] for row in rows(service, "event")) == ["0"] * 4 + ["1"] * 4


def test_a_shared_token_keeps_what_only_one_device_heard(service):
    share_a_token(service)
    hear(service, "device", 10, 500, 500.5)
    hear(service, "device", 9, 10.1, 900)
    assert tally(service) == (5, 1, 0)


def test_a_bout_that_one_device_sends_in_two_batches_stays_whole(service):
    share_a_token(service)
    hear(service, "device", 5, 10)
    hear(service, "device", 10.4, 20)
    assert tally(service) == (4, 0, 0)


def test_three_devices_on_one_token_count_once_beside_another_token(service):
    share_a_token(service, 3)
    monitor(service, "second", 0, 3600)
    for by, lag in ("device", 0), ("device", 0.1), ("device", 0.2), ("second", 0):
        hear(service, by, 10 + lag, 10.5 + lag)
    assert tally(service) == (2, 6, 0)


def test_clips_of_two_devices_on_one_token_count_once(service, cough):
    share_a_token(service)
    service.upload(cough, at=stamp(10))
    found, *_ = tally(service)
    service.upload(cough, at=stamp(10.05))
    assert found
    assert tally(service) == (found, found, 0)


def test_sounds_are_paired_only_while_a_token_monitors_twice(service):
    repeated = uuid4()
    for _ in range(2):
        monitor(service, "device", 0, 3600, interval_id=repeated)
    monitor(service, "device", 1000, 2000)
    for _ in range(2):
        hear(service, "device", 10, 1500, 2500)
    assert tally(service) == (5, 1, 0)


def test_rows_with_no_source_all_count(service):
    with service.database.write() as session:
        session.add_all(stored_interval(0, 3600, mode) for mode in Mode)
        session.add_all(map(stored_cough, (10, 10, 50)))
    assert tally(service) == (3, 0, 0)
    assert summary(service)["modes"] == ["listen", "trigger"]


ORDER = [None, "device:2", "device:10", "upload:1", "recording:a", "recording:b"]
DEVICES = ORDER[:3]


def fates(intervals, events):
    """The rule as the manual states it, an event at a time."""
    fate, strays = {}, []
    for event in events:
        time, source = event
        covering = [own[2:] for own in intervals if own[0] <= time < own[1]]
        covering.sort(key=lambda own: (own[0] is not Mode.LISTEN, ORDER.index(own[1])))
        monitors = [own for _, own in covering]
        if not monitors:
            fate[event] = "unmonitored"
            continue
        fate[event] = "counted" if monitors[0] == source else "overridden"
        if source not in monitors and source in DEVICES and monitors[0] in DEVICES:
            strays.append(event)
    for time, source in sorted(strays, key=lambda event: ORDER.index(event[1])):
        near = [own for own in events if own[1] != source and abs(own[0] - time) <= 2]
        if all(fate[own] != "counted" for own in near):
            fate[time, source] = "counted"
    return fate


def test_random_overlaps_follow_the_stated_rule(service):
    seen = set()
    for seed in range(15):
        rng = Random(seed)
        intervals = [
            (start, start + rng.randrange(50), rng.choice(list(Mode)), source)
            for start in rng.choices(range(100), k=rng.randrange(1, 9))
            for source in [rng.choice([*DEVICES, *ORDER[4:]])]
        ]
        events = rng.sample([(time, source) for time in range(150) for source in ORDER], 80)
        with service.database.write() as session:
            for table in Event, Interval:
                session.execute(sa.delete(table))
            session.add_all(stored_interval(*interval) for interval in intervals)
            session.add_all(stored_cough(*event) for event in events)
        span = rng.randrange(40), rng.randrange(80, 150)
        fate = {e: own for e, own in fates(intervals, events).items() if span[0] <= e[0] < span[1]}
        seen.update(fate.values())
        expected = tuple(map(list(fate.values()).count, ("counted", "overridden", "unmonitored")))
        assert tally(service, *span) == expected, seed
        estimate = summary(service, *span)["total"]["cough_estimate"]
        assert (estimate["counted"] if estimate else 0) == expected[0], seed
        assert {
            (row["start"], row["source"] or None): (row["monitored"], row["overridden"])
            for row in rows(service, "event", *span)
        } == {
            (at(time).isoformat(), source): (f"{own == 'counted':d}", f"{own == 'overridden':d}")
            for (time, source), own in fate.items()
        }, seed
    assert len(seen) == 3
