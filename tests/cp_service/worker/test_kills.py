import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from itertools import cycle
from uuid import uuid4

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.model.detection import detect
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.queues.queue import backlog
from coughsure.cp_service.store.tables import Clip, Role
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.watch_agent.syncing.client import Client

pytestmark = pytest.mark.slow

COUGH = encode_wav(synthesise("cough", np.random.default_rng(0)))


def upload_until(stop, addresses, token, acknowledged):
    """As a watch does: repeat each clip, at one address after another, until it is acknowledged."""
    turns = cycle(addresses)
    while not stop.wait(0.1):
        clip_id = uuid4()
        assert any(is_acknowledged(next(turns), token, clip_id) for _ in addresses)
        acknowledged.append(clip_id)


def is_acknowledged(address, token, clip_id):
    path = f"/v1/clips/{clip_id}?recorded_at=2026-03-01T08:00:00Z"
    with suppress(OSError, HTTPException), closing(HTTPConnection(address, timeout=60)) as web:
        web.request("PUT", path, COUGH, {"Authorization": f"Bearer {token}"})
        assert web.getresponse().status in {200, 201}
        return True
    return False


def test_every_acknowledged_clip_is_scored_once_despite_kills(
    launch, postgresql_url, redis_server, eventually, tmp_path
):
    webs = [launch("serve", "--port", "0") for _ in range(2)]
    workers = [launch("worker") for _ in range(2)]
    addresses = [web.stdout.readline().strip().removeprefix("Serving on http://") for web in webs]
    assert all(addresses)
    assert all(worker.stdout.readline().startswith("Working") for worker in workers)
    stop, acknowledged = threading.Event(), []

    with closing(open_database(tmp_path, postgresql_url)) as database:
        with database.write() as session:
            tokens = [create_token(session, Role.DEVICE, f"wearer-0{n % 2}") for n in range(3)]

        def read(query):
            with database.read() as session:
                return query(session)

        def scored():
            return read(lambda session: session.scalar(sa.select(sa.func.count(Clip.id))))

        def carry_on():
            sent, done = len(acknowledged) + 10, scored() + 10
            eventually(lambda: len(acknowledged) >= sent and scored() >= done)

        with ThreadPoolExecutor(len(tokens)) as pool:
            watches = [pool.submit(upload_until, stop, addresses, t, acknowledged) for t in tokens]
            try:
                for blow in (workers[0].kill, webs[0].kill, redis_server.kill, redis_server.start):
                    carry_on()
                    blow()
                carry_on()
            finally:
                stop.set()
        for watch in watches:
            watch.result()
        eventually(lambda: read(backlog) == 0)
        stored = read(lambda s: {clip.id: len(clip.events) for clip in s.scalars(sa.select(Clip))})

    events = len(list(detect(load_model(), [load_audio(COUGH)])))
    assert events
    assert stored == dict.fromkeys(acknowledged, events)
    workers[1].terminate()
    assert workers[1].wait(60) == 0


def test_a_recording_that_came_while_no_worker_ran_is_scored_by_the_next(
    launch, postgresql_url, eventually, tmp_path
):
    url = launch("serve", "--port", "0").stdout.readline().split()[-1]
    with closing(open_database(tmp_path, postgresql_url)) as database, database.write() as session:
        client = Client(url, create_token(session, Role.WEARER, "wearer-01"))
    path = f"/v1/wearers/wearer-01/recordings/{uuid4()}"
    assert (
        client.call("PUT", path, {"started_at": "2026-03-01T22:00Z"}, COUGH)["state"] == "waiting"
    )
    launch("worker")
    eventually(lambda: client.call("GET", path, {})["state"] == "done")
    assert client.call("GET", path, {})["result"]["events"] > 0
