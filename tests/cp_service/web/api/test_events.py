import base64
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from uuid import uuid4

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.detection import detect
from coughsure.cp_service.model.model_file import former_model
from coughsure.cp_service.store.tables import Event, Role
from coughsure.cp_service.web.app import create_app
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.descriptors import EVENT_FEATURES, describe, probe_sound
from coughsure.features.encoding.learned_features import shipped_features
from coughsure.features.packing import unpack_records
from coughsure.features.samples import SAMPLE_RATE
from coughsure.watch_agent.cli import main as watch

START = "2026-03-01T08:00:00+00:00"
JSON = {"Content-Type": "application/json"}
ENROLMENT = "/v1/wearers/wearer-01/enrolment"
SEQUENCE = describe(probe_sound(), shipped_features())["sequence"]


@pytest.fixture(scope="module")
def room():
    """Four sounds, the last after the agent's first batch."""
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 1e-3, 70 * SAMPLE_RATE)
    for start_s, kind in (1, "cough"), (2, "cough"), (20, "sneeze"), (65, "cough"):
        sound = synthesise(kind, rng)
        samples[start_s * SAMPLE_RATE :][: len(sound)] += sound
    return encode_wav(samples)


def batch(values=SEQUENCE, count=1, **changes):
    record = base64.b64encode(values.astype("<f4").tobytes()).decode()
    event = {"start": START, "end": "2026-03-01T08:00:00.4Z", "record": record} | changes
    return {"version": 1, "features": shipped_features(), "events": [event] * count}


def send(service, body, batch_id=None, by="device"):
    path = f"/v1/event-batches/{batch_id or uuid4()}"
    return service.call("PUT", path, json.dumps(body), by=by, headers=JSON)


def seconds(moment):
    return (datetime.fromisoformat(moment) - datetime.fromisoformat(START)).total_seconds()


def test_a_clip_yields_timed_events_counts_and_bouts(service, model, room):
    clip_id = str(uuid4())
    assert [service.upload(room, clip_id=clip_id)[0] for _ in range(2)] == [201, 200]
    found = list(detect(model, [load_audio(room)]))
    (clip,) = service.timeline("confidence=0.999999&bout_gap=10")["items"]
    assert [(e["start_s"], e["p_values"]) for e in clip["events"]] == [
        (event.start_s, event.prediction.p_values) for event in found
    ]
    assert clip["counts"]["cough"] == {"clear": 0, "possible": len(found)}
    kinds = [event["counted_as"] for event in clip["events"]]
    assert kinds == [event.prediction.counted_as for event in found]
    for label, own in clip["estimates"].items():
        assert own["counted"] == kinds.count(label)
        assert own["low"] <= own["estimate"] < own["high"]
    assert clip["estimates"].keys() == {"cough", "sneeze"}
    assert clip["bouts"]["clear"] == []
    assert clip["bouts"]["possible"][0]["start_s"] == found[0].start_s
    listed = service.events()["items"]
    assert [(e["clip_id"], seconds(e["end"])) for e in listed] == [
        (clip_id, e.end_s) for e in found
    ]


@pytest.mark.both_databases
def test_stored_features_score_as_the_audio_did(service, model, room):
    service.upload(room)
    with service.database.read() as session:
        events = session.scalars(sa.select(Event)).all()
        records = unpack_records([event.features.record for event in events], model.features)
    assert events
    for event, again in zip(events, model.events.predict_records(records), strict=True):
        assert event.p_values == again.p_values
        assert [event.p_cough, event.p_sneeze, event.p_other] == list(again.p_values.values())


def test_listening_gives_the_events_and_p_values_of_detect(
    service, room, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COUGHSURE_TOKEN", service.tokens["device"])
    (tmp_path / "room.wav").write_bytes(room)
    (tmp_path / "watch.toml").write_text('mode = "listen"\nspool = "spool"\n')
    assert main(["detect", "room.wav", "--json"]) == 0
    detected = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    run = ["run", "--config", "watch.toml", "--audio", "room.wav", "--start", START]
    for _ in range(2):  # The second replay must add nothing.
        assert watch([*run, "--server", f"http://127.0.0.1:{service.port}"]) == 0
    heard = service.events()["items"]
    assert len(detected) >= 3
    assert [(seconds(e["start"]), seconds(e["end"]), e["p_values"]) for e in heard] == [
        # The decoder removes the offset first, and that rounding can move a p-value by one rank.
        (e["start_s"], e["end_s"], pytest.approx(e["p_values"], abs=0.025))
        for e in detected
    ]


@pytest.mark.both_databases
def test_events_are_filtered_and_paged(service, room):
    service.upload(room)
    send(service, batch(count=2))  # Two that start at one instant.
    everything = service.events("confidence=0.8")["items"]
    seen, cursor = [], ""
    while cursor is not None:
        page = service.events(f"confidence=0.8&limit=1&cursor={cursor}")
        seen, cursor = seen + page["items"], page["next_cursor"]
    assert seen == everything == sorted(everything, key=lambda event: seconds(event["start"]))
    span = f"since={everything[2]['start']}&until={everything[-1]['start']}"
    assert service.events(f"confidence=0.8&{span}")["items"] == everything[2:-1]
    for label in ("cough", "sneeze", "other"):
        holding = [event for event in everything if label in event["prediction_set"]]
        assert service.events(f"confidence=0.8&label={label}")["items"] == holding
    assert service.call("GET", "/v1/wearers/wearer-01/events?label=wheeze")[0] == 400


@pytest.mark.both_databases
def test_a_batch_is_stored_once_and_its_id_cannot_be_taken(service):
    batch_id = uuid4()
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda _: send(service, batch(), batch_id)[0], range(4))
    assert sorted(statuses) == [200, 200, 200, 201]
    service.add_token("wearer-02", Role.DEVICE)
    assert send(service, batch(count=2), batch_id)[0] == 409
    assert send(service, batch(), batch_id, by="wearer-02")[0] == 409
    assert send(service, batch(), by="wearer-02")[0] == 201
    assert len(service.events()["items"]) == 1


def test_a_batch_goes_to_the_model_that_reads_its_features(service, model):
    summary = describe(probe_sound(), EVENT_FEATURES)["summary"]
    older = batch(summary) | {"features": EVENT_FEATURES}
    headers = {"Authorization": f"Bearer {service.tokens['device']}"}
    for serving in (model, former_model()):
        client = create_app(service.database, serving).test_client()
        for body in (batch(), older):
            assert client.put(f"/v1/event-batches/{uuid4()}", json=body, headers=headers).json["id"]
    scorers = [event["model_id"] for event in service.events()["items"]]
    assert scorers == [model.model_id, former_model().events.model_id] * 2


def test_a_bad_batch_is_refused_with_its_cause(service):
    for body, status, cause in [
        (batch(SEQUENCE[:, 1:]), 400, "bytes"),
        (batch(SEQUENCE * np.nan), 400, "no sound gives"),
        (batch(SEQUENCE + 1e30), 400, "no sound gives"),
        (batch(record="é"), 400, "events.0.record: must be base64"),
        (batch(end=START), 400, "events.0.end"),
        (batch(count=0), 400, "events"),
        (batch(count=201), 400, "events"),
        (batch() | {"version": 2}, 400, "version"),
        ([], 400, "Invalid"),
        (batch(count=2000), 413, "2,000,000"),
        (batch() | {"features": "standard"}, 415, shipped_features()),
    ]:
        found, reply = send(service, body)
        assert (found, cause in reply["error"]["message"]) == (status, True), reply
    assert service.events()["items"] == []


def test_without_an_event_part_counts_are_unknown(service, cough):
    client = create_app(service.database, replace(former_model(), events=None)).test_client()
    headers = {"Authorization": f"Bearer {service.tokens['device']}"}
    client.put(f"/v1/clips/{uuid4()}?recorded_at={START}", data=cough, headers=headers)
    (clip,) = service.timeline()["items"]
    assert clip["events"] is clip["counts"] is clip["bouts"] is None
    reply = client.put(f"/v1/event-batches/{uuid4()}", json=batch(), headers=headers)
    assert reply.status_code == 415


def test_a_clinician_cannot_reach_another_wearer(service, cough):
    service.add_token("wearer-02", Role.DEVICE)
    for method, route in ("GET", "events"), ("PUT", "enrolment"), ("DELETE", "enrolment"):
        assert service.call(method, f"/v1/wearers/wearer-02/{route}")[0] == 404


def test_events_carry_wearer_p_while_the_wearer_is_enrolled(service, data, cough):
    paths = [clip.path for clip in load_esc50(data / "esc50") if clip.label == "coughing"][:8]
    head = b'--edge-of-part\r\nContent-Disposition: form-data; name="audio"; filename="a"\r\n\r\n'
    form = b"".join(head + path.read_bytes() + b"\r\n" for path in paths) + b"--edge-of-part--\r\n"
    headers = {"Content-Type": "multipart/form-data; boundary=edge-of-part"}
    assert "too few coughs" in service.call("PUT", ENROLMENT, cough)[1]["error"]["message"]
    copies = (head + paths[0].read_bytes() + b"\r\n") * 20 + b"--edge-of-part--\r\n"
    assert service.call("PUT", ENROLMENT, copies, headers=headers)[0] != 201
    send(service, batch())
    assert [service.call("PUT", ENROLMENT, form, headers=headers)[0] for _ in "12"] == [201, 200]
    send(service, batch())
    service.upload(paths[0].read_bytes(), at="2026-03-01T09:00:00Z")
    assert service.call("DELETE", ENROLMENT) == (200, {"wearer_id": "wearer-01", "enrolled": False})
    send(service, batch())
    before, during, after, in_clip, *_ = (event["wearer_p"] for event in service.events()["items"])
    assert before is after is None
    assert all(0 < wearer_p <= 1 for wearer_p in (during, in_clip))
