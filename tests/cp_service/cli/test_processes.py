"""Several web processes, seen from outside."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from uuid import uuid4

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis

from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Role
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc"),
]

SERVE = [Path(sys.executable).with_name("coughsure"), "serve", "--port", "0", "--processes", "2"]
METRICS_TOKEN = "m" * 32
COUGH = encode_wav(synthesise("cough", np.random.default_rng(0)))


class Served:
    def __init__(self, process):
        self.process = process
        self.port = int(process.stdout.readline().rpartition(":")[2])

    def children(self):
        pid = self.process.pid
        return set(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))

    def send(self, method, path, body=None, token=None):
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()

    def upload(self, token):
        return self.send("PUT", f"/v1/clips/{uuid4()}?recorded_at=2026-03-01T08:00Z", COUGH, token)[
            0
        ]

    def pair(self):
        return self.send("POST", "/v1/pair", '{"code": "WRONG", "name": "watch"}')[0]

    def metric(self, name, **labels):
        text = self.send("GET", "/metrics", token=METRICS_TOKEN)[1]
        samples = (s for family in text_string_to_metric_families(text) for s in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def serving(tmp_path, *options):
    command = [*SERVE, "--data-dir", tmp_path / "data", *options]
    env = os.environ | {"COUGHSURE_METRICS_TOKEN": METRICS_TOKEN}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            yield Served(process)
        finally:
            process.kill()


@pytest.fixture
def device(database):
    with database.write() as session:
        return create_token(session, Role.DEVICE, "wearer-01")


@pytest.mark.both_databases
def test_limits_and_metrics_outlive_children_who_die_with_the_parent(tmp_path, eventually, device):
    with serving(tmp_path, "--upload-limit", "2") as served:
        eventually(lambda: len(served.children()) == 2)
        first = served.children()
        for child in first:
            os.kill(child, signal.SIGKILL)
            eventually(lambda child=child: len(served.children() - {child}) == 2)
            assert served.upload(device) == 201
        assert not served.children() & first
        assert served.upload(device) == 429
        assert served.metric("coughsure_http_requests_total", status="201") == 2
        assert served.metric("coughsure_http_request_duration_seconds_count", method="PUT") == 3

        served.process.kill()
        eventually(lambda: not served.is_listening())


def test_with_the_broker_down_uploads_go_on_and_guesses_stop(
    tmp_path, eventually, device, redis_server
):
    with serving(tmp_path, "--broker-url", redis_server.url, "--upload-limit", "1") as served:
        assert [served.pair() for _ in range(11)] == [403] * 10 + [429]
        assert [served.upload(device) for _ in range(2)] == [201, 429]
        with Redis.from_url(redis_server.url) as broker:
            eventually(lambda: broker.llen("coughsure") == 1)  # A forked child told the workers.
        assert '"ok"' in served.send("GET", "/readyz")[1]

        redis_server.kill()
        assert served.upload(device) == 201
        assert served.pair() == 503
        assert '"degraded"' in served.send("GET", "/readyz")[1]
        assert served.metric("coughsure_scoring_backlog") == 2
