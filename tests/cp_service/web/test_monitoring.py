import gc
import multiprocessing
import time
from uuid import uuid4

import pytest
import sqlalchemy as sa

from coughsure.cp_service.web.access.rate_limits import new_limiter


def test_metrics_name_routes_and_never_ids(service, cough):
    service.upload(cough, clip_id=(clip_id := uuid4()))
    service.timeline()
    service.send("GET", "/wearer-01")
    text = service.send("GET", "/metrics", by="admin")[1].decode()
    assert 'method="PUT",route="/v1/clips/<uuid:clip_id>",status="201"} 1.0' in text
    assert 'route="unmatched",status="404"} 1.0' in text
    assert "coughsure_scoring_backlog 0.0" in text
    assert "wearer-01" not in text
    assert str(clip_id) not in text


def test_metrics_token_opens_the_metrics_alone(service):
    service.tokens["scraper"] = "m" * 32
    assert service.send("GET", "/metrics", by="scraper")[0].status == 401
    service.app.config["METRICS_TOKEN"] = service.tokens["scraper"]
    assert service.send("GET", "/metrics", by="scraper")[0].status == 200
    assert service.send("GET", "/metrics", by="stranger")[0].status == 401
    assert service.send("GET", "/v1/wearers", by="scraper")[0].status == 401


def test_a_broken_database_shows_in_readiness_and_metrics(service):
    service.app.config["METRICS_TOKEN"] = service.tokens["scraper"] = "m" * 32
    with service.database.write() as session:
        for table in ("wearers", "waiting_clips"):
            session.execute(sa.text(f"ALTER TABLE {table} RENAME TO lost_{table}"))
    status, reply = service.call("GET", "/readyz", by="nobody")
    assert (status, reply["error"]["code"]) == (503, "unavailable")
    assert b"coughsure_database_up 0.0" in service.send("GET", "/metrics", by="scraper")[1]


def test_a_limit_starts_again_after_a_minute(monkeypatch):
    limiter, later = new_limiter(), time.monotonic() + 120
    assert [limiter.hit("a").attempts for _ in range(2)] == [1, 2]
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert limiter.hit("a") == (1, pytest.approx(60))


def test_racing_processes_lose_no_count(require):
    require("fork" in multiprocessing.get_all_start_methods(), "needs fork")
    limiter, context = new_limiter(), multiprocessing.get_context("fork")
    children = [
        context.Process(target=lambda: [limiter.hit("a") for _ in range(2000)]) for _ in range(3)
    ]
    gc.freeze()  # As the service does. Freeing an encoder waits for threads that a fork lacks.
    for child in children:
        child.start()
    for child in children:
        child.join()
    assert limiter.hit("a").attempts == 6001
