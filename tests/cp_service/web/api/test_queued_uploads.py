import base64
import json
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from uuid import uuid4

import pytest
import redis

from coughsure.cp_service.store.queues import queue
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.worker.broker import Hints
from coughsure.cp_service.worker.clips import score_waiting

pytestmark = pytest.mark.both_databases

WEARER = "/v1/wearers/wearer-01"


@pytest.fixture
def queued(service, redis_server):
    """A service with a broker, and no worker."""
    service.app.extensions["hints"] = Hints(redis_server.url)
    return service


def backlog(service):
    with service.database.read() as session:
        return queue.backlog(session)


def test_a_queued_clip_gets_the_results_of_one_scored_at_once(queued, model, cough):
    clip_id = uuid4()
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda _: queued.upload(cough, clip_id=clip_id)[0], range(4))
    assert sorted(statuses) == [200, 200, 200, 201]
    assert (backlog(queued), queued.timeline()["items"]) == (1, [])
    assert [score_waiting(queued.database, model) for _ in range(2)] == [True, False]
    assert (queued.upload(cough, clip_id=clip_id)[0], backlog(queued)) == (200, 0)
    queued.app.extensions["hints"] = None
    queued.upload(cough)
    first, second = (
        (clip["p_values"], [(e["start"], e["p_values"]) for e in clip["events"]])
        for clip in queued.timeline()["items"]
    )
    assert first == second
    assert first[1]


def test_refusals_come_before_the_acknowledgement(queued, cough):
    clip_id = uuid4()
    queued.add_token("wearer-02", Role.DEVICE)
    assert queued.upload(cough, clip_id=clip_id)[0] == 201
    assert queued.upload(cough + b"\0\0", clip_id=clip_id)[0] == 409
    assert queued.upload(cough, clip_id=clip_id, by="wearer-02")[0] == 409
    assert queued.upload(b"not audio" * 99)[0] == 422
    assert queued.upload(cough, at="9999-12-31T23:59:59Z")[0] == 400
    assert backlog(queued) == 1


def test_the_broker_gets_the_clips_id_alone(queued, redis_server, cough, eventually):
    _, receipt = queued.upload(cough)
    with redis.Redis.from_url(redis_server.url) as broker:
        eventually(lambda: broker.llen("coughsure"))
        message = json.loads(broker.lpop("coughsure"))
    assert json.loads(base64.b64decode(message["body"]))[:2] == [[receipt["id"]], {}]


def test_uploads_go_on_while_the_broker_hangs(queued, redis_server, cough):
    redis_server.process.send_signal(signal.SIGSTOP)
    assert [queued.upload(cough)[0] for _ in range(3)] == [201] * 3
    assert backlog(queued) == 3


def test_workers_that_all_claim_one_clip_store_it_once(queued, model, cough, monkeypatch):
    monkeypatch.setattr(queue, "FIRST_RETRY", timedelta(0))
    queued.upload(cough)
    with ThreadPoolExecutor(4) as pool:
        assert any(list(pool.map(lambda _: score_waiting(queued.database, model), range(4))))
    (clip,) = queued.timeline()["items"]
    assert (len(queued.events()["items"]), backlog(queued)) == (len(clip["events"]), 0)


def test_a_clip_that_fails_stays_and_holds_up_no_other(queued, model, cough):
    queued.upload(cough)
    queued.upload(cough)
    with pytest.raises(AttributeError):
        score_waiting(queued.database, model=None)
    assert score_waiting(queued.database, model)
    assert (len(queued.timeline()["items"]), backlog(queued)) == (1, 1)


def test_a_delete_takes_a_clip_out_of_a_workers_hands(queued, cough):
    queued.upload(cough)
    with queued.database.write() as session:
        claimed = queue.claim(session)
    assert queued.call("DELETE", f"{WEARER}/data", by="wearer")[1]["clips"] == 1
    assert backlog(queued) == 0
    with queued.database.write() as session:
        assert not queue.release(session, claimed)


def test_audio_is_kept_only_with_consent_at_arrival_and_at_scoring(queued, model, cough):
    kept = []
    for at_arrival, at_scoring in (None, 1), (1, None), (1, 1):
        queued.call("PATCH", WEARER, {"keep_audio_days": at_arrival}, by="wearer")
        queued.upload(cough)
        queued.call("PATCH", WEARER, {"keep_audio_days": at_scoring}, by="wearer")
        assert score_waiting(queued.database, model)
        kept.append(queued.call("GET", f"{WEARER}/holdings")[1]["kept_audio"])
    assert kept == [0, 0, 1]
