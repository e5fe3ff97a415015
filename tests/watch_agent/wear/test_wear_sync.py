"""The Wear OS app's core against the real service, and against a server that misbehaves."""

import hashlib
import random
import signal
import time
from contextlib import closing

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.demo import programs
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.tables import Clip, Interval

PAIRED = (201, {"wearer_id": "w1", "token": "secret"})


@pytest.mark.slow
def test_nothing_is_lost_or_doubled_through_lost_replies_and_kills(watch, link, folder):
    rng, url = random.Random(0), f"http://127.0.0.1:{link.server_port}"
    code = programs.run("coughsure", "pairing-code", "--wearer", "w", "--data-dir", "service")
    [refusal] = watch.ask(("pair", url, code.lower()), ("pair", url, code))
    assert refusal.startswith("error")
    watch.hear(np.random.default_rng(0).uniform(-0.3, 0.3, 5 * 16_000))
    watch.wear(560, raises_at=range(10, 560, 10))
    watch.do("set", "muted")
    watch.wait(40)
    watch.run()
    clips = {path.stem.partition("_")[2]: path.read_bytes() for path in watch.waiting("*.aac")}
    assert len(clips) == 55

    link.down = True
    assert watch.ask(("sync",))[0].startswith("UNREACHABLE 55")
    link.down, link.lose, kills = False, set(rng.sample(range(3, 55), 4)), 0
    for _ in range(60):
        if not watch.waiting():
            break
        fatal, process = link.passed + rng.randint(1, 12), watch.start_sync()
        while process.poll() is None and link.passed < fatal:
            time.sleep(0.001)
        process.kill()
        kills += process.wait() == -signal.SIGKILL
    assert kills >= 3
    assert watch.waiting() == list((watch.spool / "refused").iterdir()) == []

    with closing(open_database(folder / "service")) as database, database.write() as session:
        stored = session.scalars(sa.select(Clip)).all()
        assert sorted((str(clip.id), clip.audio_sha256) for clip in stored) == sorted(
            (name, hashlib.sha256(audio).hexdigest()) for name, audio in clips.items()
        )
        assert all(clip.p_values for clip in stored)  # so the service decoded them
        intervals = [
            (each.state, each.cause, (each.ends_at - each.starts_at).total_seconds())
            for each in session.scalars(sa.select(Interval).order_by(Interval.starts_at))
        ]
    assert intervals == [("monitoring", None, 560), ("fault", "microphone_silent", 40)]


@pytest.fixture
def loaded(watch, server):
    """Paired with the scripted server, and holding two clips and their interval."""
    server.replies.append(PAIRED)
    assert watch.ask(("pair", server.url + "/", "CODE")) == []
    watch.wear(30, raises_at=[10, 20])
    watch.run()
    return watch


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [
        ((200, b"<html>Sign in to the Wi-Fi</html>"), "UNREACHABLE 2"),
        ((302, {}), "UNREACHABLE 2"),
        ((401, {}), "NOT_ACCEPTED 2"),
        ((429, {}), "UNREACHABLE 2 30000"),
        ((500, {}), "UNREACHABLE 1"),
    ],
)
def test_only_a_receipt_deletes_a_clip(loaded, server, reply, outcome):
    server.replies.append(reply)
    first, second = loaded.ask(("sync",), ("sync",))
    assert first.startswith(outcome)
    assert second.startswith("SENT 0")
    assert {each.get("authorization") for each in server.requests[1:]} == {"Bearer secret"}


def test_a_refused_clip_is_kept_out_of_the_way(loaded, server):
    first = loaded.waiting("*.aac")[0]
    server.replies.append((422, {"message": "no"}))
    assert loaded.ask(("sync",))[0].startswith("SENT 0")
    assert [path.name for path in (loaded.spool / "refused").iterdir()] == [first.name]


def test_waiting_clips_never_go_to_another_wearer(loaded, server):
    server.replies += [(201, {"wearer_id": "w2", "token": "other"}), PAIRED]
    pair = ("pair", server.url, "CODE")
    assert loaded.ask(pair, pair) == [
        "error The last wearer's recordings have not all been sent yet."
    ]


@pytest.mark.parametrize("address", ["ftp://127.0.0.1", "https://", "http://127.0.0.1:99999"])
def test_a_bad_address_is_explained(watch, address):
    assert watch.ask(("pair", address, "CODE"))[0].startswith("error The address must look like")
