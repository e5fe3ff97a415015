import csv
import json
from datetime import UTC, datetime
from io import BytesIO
from uuid import uuid4
from zipfile import ZipFile

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.model.counting.reviewed import OwnRates
from coughsure.cp_service.model.model_file import former_model
from coughsure.cp_service.reports.site import score_reviews
from coughsure.cp_service.reports.totals.counted import wearers_rates
from coughsure.cp_service.store.tables import Event, SoundReview
from coughsure.cp_service.worker.recordings import score_next
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio, stream_timed
from coughsure.features.decoding.wav import encode_wav

W = "/v1/wearers/wearer-01"
START = datetime(2026, 3, 1, 8, tzinfo=UTC)
DAY = "since=2026-03-01T00:00:00Z&until=2026-03-02T00:00:00Z"


@pytest.fixture
def model(request, model):
    """The shipped one, or with an indirect parameter one that has no bands."""
    return former_model() if getattr(request, "param", None) == "no bands" else model


@pytest.fixture
def recording(service, model):
    """Its samples and its address. It holds six coughs, and is kept."""
    random = np.random.default_rng(0)
    samples = random.normal(0, 1e-3, 20 * 16_000).astype(np.float32)
    for start_s in range(2, 20, 3):
        cough = synthesise("cough", random)
        samples[start_s * 16_000 :][: len(cough)] += cough
    path = f"{W}/recordings/{uuid4()}"
    service.call("PATCH", W, {"keep_audio_days": 1}, by="wearer")
    service.call("PUT", f"{path}?started_at=2026-03-01T08:00:00Z", encode_wav(samples))
    score_next(service.database, model)
    return samples, path


def answer(service, event_id, label):
    return service.call("PUT", f"{W}/events/{event_id}/review", {"label": label})[0]


def draw(service):
    return service.call("POST", "/v1/reviews/draw-sound")


def counted(service):
    total = service.call("GET", f"{W}/summary?{DAY}")[1]["total"]
    return total["cough_estimate"]["counted"], total["sneeze_estimate"]["counted"]


def has_own_rates(service, model):
    with service.database.read() as session:
        (rates,) = wearers_rates(session, "wearer-01", [model.events.model_id]).values()
    return isinstance(rates, OwnRates)


@pytest.mark.both_databases
@pytest.mark.parametrize("model", ["bands", "no bands"], indirect=True)
def test_drawn_sounds_of_a_recording_count_as_they_were_heard(service, model, recording):
    events = service.events()["items"]
    for _ in events:
        _, sound = draw(service)
        assert set(sound) == {"wearer_id", "event_id", "start_s", "end_s"}
        assert answer(service, sound["event_id"], "cough") == 200
        assert answer(service, sound["event_id"], None) == 200
        assert draw(service) == (200, sound)
        assert answer(service, sound["event_id"], "sneeze") == 200
    assert draw(service)[0] == 404
    assert counted(service) == (0, len(events))
    assert {event["counted_as"] for event in service.events()["items"]} == {"sneeze"}
    table = service.send("GET", f"{W}/export.csv?{DAY}")[1].decode("utf-8-sig").splitlines()
    assert {row["counted_as"] for row in csv.DictReader(table)} == {"sneeze"}
    estimates = service.call("GET", recording[1])[1]["result"]["estimates"]
    assert estimates["sneeze"]["low"] >= len(events) > estimates["cough"]["estimate"]
    assert has_own_rates(service, model) == (model is former_model())
    with service.database.read() as session:
        assert len(score_reviews(session, model)[1].clips) == len(events)

    with service.database.write() as session:  # as rescoring does
        session.execute(sa.update(Event).values(model_id="newer", counted_as="cough"))
    assert counted(service) == (0, len(events))
    assert service.call("GET", f"{W}/holdings")[1]["reviews"] == len(events)
    with ZipFile(BytesIO(service.send("GET", f"{W}/export.zip")[1])) as zipped:
        rows = zipped.read("sound_reviews.jsonl").splitlines()
    assert [json.loads(row)["label"] for row in rows] == ["sneeze"] * len(events)
    service.call("DELETE", f"{W}/data", by="wearer")
    with service.database.read() as session:
        assert not session.scalars(sa.select(SoundReview)).all()


def test_a_picked_sound_is_corrected_but_teaches_nothing(service, model, recording):
    with service.database.write() as session:  # whatever the model makes of synthetic coughs
        session.execute(sa.update(Event).values(counted_as="cough"))
    before, event = counted(service), service.events()["items"][2]
    assert answer(service, event["event_id"], "bark") == 400
    answer(service, event["event_id"], "cannot tell")
    assert counted(service) == before
    answer(service, event["event_id"], "other")
    assert counted(service) == (before[0] - 1, before[1])
    assert not has_own_rates(service, model)

    audio = f"{W}/events/{event['event_id']}/audio"
    excerpt = load_audio(service.send("GET", audio)[1])
    start = round(((datetime.fromisoformat(event["start"]) - START).total_seconds() - 1) * 16_000)
    assert excerpt == pytest.approx(recording[0][start:][: len(excerpt)], abs=1e-3)
    service.call("PATCH", W, {"keep_audio_days": None}, by="wearer")
    assert service.call("GET", audio)[0] == answer(service, event["event_id"], "cough") == 404
    assert counted(service) == (before[0] - 1, before[1])


@pytest.mark.parametrize(
    ("name", "decodes_past_s"),
    [("one-bad-sector-at-8s.m4a", 30), ("two-mp3-joined-with-cat.mp3", 9)],
)
def test_a_damaged_recording_plays_the_right_moment_and_seeks_where_it_can(
    service, model, data, monkeypatch, name, decodes_past_s
):
    file = (data / "mishaps" / name).read_bytes()
    service.call("PATCH", W, {"keep_audio_days": 1}, by="wearer")
    service.call("PUT", f"{W}/recordings/{uuid4()}?started_at=2026-03-01T08:00:00Z", file)
    score_next(service.database, model)
    whole, decoded = np.concatenate(list(stream_timed(file, lambda _: None))), []
    monkeypatch.setattr(
        "coughsure.features.decoding.excerpt.stream_timed",
        lambda *given: decoded.append(start_s) or stream_timed(*given),
    )
    events = service.events()["items"]
    assert len(events) >= 4
    for event in events:
        start_s = (datetime.fromisoformat(event["start"]) - START).total_seconds()
        audio = f"{W}/events/{event['event_id']}/audio?context_s=0"
        played = load_audio(service.send("GET", audio)[1])
        true = whole[round(start_s * 16_000) :][: len(played)]
        assert np.corrcoef(played[: len(true)], true)[0, 1] > 0.8
    assert not [at_s for at_s in decoded if 1 < at_s < decodes_past_s and not 7 < at_s < 11]
    assert service.call("GET", f"{audio}9")[0] == 400
