import os
from datetime import datetime, timedelta
from uuid import uuid4

import pytest

from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.spooling.items import WAV_CLIP, Item
from coughsure.watch_agent.spooling.spool import Spool
from coughsure.watch_agent.syncing.client import Client, ServerError
from coughsure.watch_agent.syncing.sync import sync, sync_patiently

START = datetime.fromisoformat("2025-03-01T09:00:00.25+05:30")


def clip(time):
    return Item(time, uuid4(), WAV_CLIP)


@pytest.fixture
def spool(tmp_path):
    spool = Spool(tmp_path / "spool")
    spool.add(clip(START + timedelta(minutes=1)), b"second")
    spool.add(clip(START), b"first")
    return spool


def send(spool, server):
    return list(sync(spool, Client(server.url, "secret")))


def test_clips_go_oldest_first_with_their_time_and_are_then_deleted(spool, server):
    send(spool, server)
    assert [request["body"] for request in server.requests] == [b"first", b"second"]
    assert server.requests[0]["recorded_at"] == START.isoformat()
    assert server.requests[0]["authorization"] == "Bearer secret"
    assert list(spool.root.rglob("*.wav")) == []


@pytest.mark.parametrize(
    "reply",
    [None, (200, b"<h1>Sign in</h1>"), (201, {"id": "another"}), (307, {}), (401, {}), (503, [])],
)
def test_an_unconfirmed_clip_stays_and_is_sent_again_under_the_same_id(spool, server, reply):
    server.replies = [reply]
    with pytest.raises(ServerError, match="unsent clips stay"):
        send(spool, server)
    assert len(spool.pending()) == 2
    send(spool, server)
    assert server.requests[0] == server.requests[1]
    assert spool.pending() == []


@pytest.mark.parametrize("status", [400, 409, 413, 422])
def test_a_refused_clip_is_kept_aside_and_does_not_block_the_rest(spool, server, status, capsys):
    server.replies = [(status, {"error": {"code": "no", "message": "silent"}})]
    refused, accepted = send(spool, server)
    assert "silent" in capsys.readouterr().err
    assert (refused.refused, accepted.refused) == (True, False)
    assert [path.read_bytes() for path in spool.refused_dir.iterdir()] == [b"first"]
    assert spool.pending() == []


def test_a_clip_that_crashes_the_server_waits_without_blocking_the_rest(spool, server):
    server.replies = [(500, {})]
    with pytest.raises(ServerError, match="500"):
        send(spool, server)
    assert [spool.read(item) for item in spool.pending()] == [b"first"]


def test_retries_back_off_up_to_a_limit_and_obey_retry_after(spool, server):
    class NeverStops(list):
        wait = list.append

        def is_set(self):
            return False

    server.replies, waits = [(429, {})] + [(503, {})] * 12, NeverStops()
    list(sync_patiently(spool, Client(server.url, "secret"), waits))
    assert waits[0] == 30
    ceilings = [min(2**attempt, 900) for attempt in range(1, 13)]
    assert all(top / 2 <= wait <= top for wait, top in zip(waits[1:], ceilings, strict=True))
    assert spool.pending() == []


def test_a_stray_file_is_left_alone(spool, server):
    (spool.pending_dir / "notes.wav").touch()
    assert len(send(spool, server)) == 2
    assert [path.name for path in spool.pending_dir.iterdir()] == ["notes.wav"]


def test_redirects_are_not_followed(server):
    with pytest.raises(ServerError, match="302"):
        Client(server.url, "secret").call("GET", "/moved", {})
    assert len(server.requests) == 1


def test_loopback_bypasses_the_proxy(server, monkeypatch):
    monkeypatch.setenv("http_proxy", server.url)
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(ServerError):
        Client(server.url, "secret").call("GET", "/direct", {})
    assert server.requests == [{"followed": "/direct?"}]  # a proxy is sent the whole URL


def test_the_spool_is_private(spool):
    assert {path.stat().st_mode & 0o077 for path in [spool.root, *spool.root.rglob("*")]} == {0}


def test_a_failed_write_leaves_nothing_behind(spool, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    before = set(spool.root.rglob("*"))
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        spool.add(clip(START), b"third")
    assert set(spool.root.rglob("*")) == before


def test_a_spool_of_another_version_is_refused(spool):
    (spool.root / "spool-version").write_text("2\n")
    with pytest.raises(CoughsureError, match="not a version 1 spool"):
        Spool(spool.root)
