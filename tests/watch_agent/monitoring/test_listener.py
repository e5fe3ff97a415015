import base64
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from coughsure.features.decoding.wav import encode_wav
from coughsure.features.descriptors import describe_recording
from coughsure.features.encoding.encoder import Encoder
from coughsure.features.encoding.learned_features import LearnedFeatures, shipped_features
from coughsure.features.samples import SAMPLE_RATE
from coughsure.watch_agent.cli import main
from coughsure.watch_agent.monitoring import listener
from coughsure.watch_agent.monitoring.clock import WallClock
from coughsure.watch_agent.monitoring.listener import Listener
from coughsure.watch_agent.sources import SourceError, open_audio
from coughsure.watch_agent.spooling.items import EVENT_BATCH, INTERVAL
from coughsure.watch_agent.spooling.spool import Spool

START = datetime(2026, 3, 1, tzinfo=UTC)
LISTEN = ["run", "--mode", "listen", "--audio", "room.wav", "--spool", "spool"]


def room(duration_s, bursts_s):
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 1e-3, duration_s * SAMPLE_RATE).astype(np.float32)
    for start_s in bursts_s:
        samples[start_s * SAMPLE_RATE :][:4800] *= 200
    return samples


class Microphone:
    """Simulates a live one and its time. `script` holds what happens at whole seconds."""

    live = True

    def __init__(self, samples, script=()):
        self.samples, self.script = samples, dict(script)
        self.tenths, self.clock_error_s, self.is_open = 0, 0, False

    def now(self):
        return START + timedelta(seconds=self.tenths / 10 + self.clock_error_s)

    def pass_a_tenth(self):
        self.tenths += 1
        self.script.pop(self.tenths / 10, lambda: None)()

    def sleep(self, seconds):
        assert not self.is_open
        for _ in range(round(10 * seconds)):
            self.pass_a_tenth()

    def stream(self):
        self.is_open = True
        try:
            while len(block := self.samples[self.tenths * 1600 :][:1600]):
                self.pass_a_tenth()
                yield block
        finally:
            self.is_open = False


@pytest.fixture
def spool(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("room.wav").write_bytes(encode_wav(room(70, [2, 30, 66])))
    return Spool(tmp_path / "spool")


@pytest.fixture
def listen(spool, monkeypatch):
    def run(microphone):
        monkeypatch.setattr(listener, "time", SimpleNamespace(sleep=microphone.sleep))
        Listener(microphone, spool, WallClock(microphone.now)).listen()

    return run


def spooled(spool, kind):
    return [json.loads(spool.read(item)) for item in spool.pending() if item.kind == kind]


def second(moment):
    return round((datetime.fromisoformat(moment) - START).total_seconds())


def starts(spool):
    return [second(e["start"]) for batch in spooled(spool, EVENT_BATCH) for e in batch["events"]]


def intervals(spool):
    return [(i["state"], second(i["start"]), second(i["end"])) for i in spooled(spool, INTERVAL)]


def test_no_audio_is_written_or_sent(spool, server, agent, tmp_path, monkeypatch):
    """Every byte is accounted for: as the events' features, the time, or the spool's own notes."""
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert agent(*LISTEN).wait(60) == 0
    written = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "room.wav"]
    notes = [path for path in written if path.parent != spool.pending_dir]
    assert sum(path.stat().st_size for path in notes) < 100
    items = sorted(path.read_bytes() for path in written if path not in notes)
    assert agent("sync", "--spool", "spool", "--server", server.url).wait(60) == 0
    assert sorted(request["body"] for request in server.requests) == items

    *batches, interval = sorted(map(json.loads, items), key=lambda item: "mode" in item)
    assert interval.keys() == {"start", "end", "state", "mode"}
    assert interval["mode"] == "listen"
    header = {
        "version": 1,
        "features": shipped_features(),
        "calibration": "default",
        "events": None,
    }
    assert [batch | {"events": None} for batch in batches] == [header] * 2
    events = [event for batch in batches for event in batch["events"]]
    assert [event.keys() for event in events] == [{"start", "end", "record"}] * 3
    assert [base64.b64decode(event["record"]) for event in events] == [
        event.record["sequence"].tobytes()
        for event in describe_recording(open_audio("room.wav").stream(), shipped_features())
    ]


def test_a_sites_own_encoder_names_its_batches(spool, capsys):
    weights = {name: 1.01 * own for name, own in shipped_features().encoder.weights.items()}
    features = LearnedFeatures(Encoder(weights))
    np.savez("site.npz", **features.to_arrays())
    assert main([*LISTEN, "--encoder", "room.wav"]) == 1
    assert "not a coughsure model" in capsys.readouterr().err
    assert main([*LISTEN, "--encoder", "site.npz"]) == 0
    bodies = (json.loads(path.read_bytes()) for path in spool.pending_dir.glob("*.events"))
    assert {body["features"] for body in bodies} == {features} != {shipped_features()}


def test_listening_is_off_unless_asked_for(spool, capsys):
    assert main(["run", "--audio", "room.wav", "--spool", "spool"]) == 1
    assert "no motion" in capsys.readouterr().err
    assert spool.pending() == []


def test_a_pause_closes_the_microphone_until_it_is_resumed(spool, listen):
    listen(Microphone(room(40, [2, 11, 15, 30]), {12: spool.pause, 20: spool.resume}))
    assert starts(spool) == [2, 30]
    assert intervals(spool) == [("monitoring", 0, 12), ("paused", 12, 19), ("monitoring", 20, 40)]


def test_a_paused_replay_hears_nothing(spool, capsys):
    spool.pause()
    assert main(LISTEN) == 1
    assert "paused" in capsys.readouterr().err
    assert spool.pending() == []


def test_a_muted_microphone_is_not_monitoring(spool, listen):
    samples = room(30, [])
    samples[10 * SAMPLE_RATE : 20 * SAMPLE_RATE] = 0
    listen(Microphone(samples))
    assert intervals(spool) == [("monitoring", 0, 10), ("fault", 10, 20), ("monitoring", 20, 30)]


def test_a_clock_jump_adds_no_monitored_time(spool, listen):
    microphone = Microphone(room(20, [9, 15]))
    microphone.script[10] = lambda: setattr(microphone, "clock_error_s", 1000)
    listen(microphone)
    assert starts(spool) == [9, 1015]
    assert intervals(spool) == [("monitoring", 0, 10), ("monitoring", 1010, 1020)]


def test_a_failing_microphone_loses_no_earlier_event(spool, listen):
    def unplug():
        raise SourceError("unplugged")

    with pytest.raises(SourceError):
        listen(Microphone(room(20, [2]), {10: unplug}))
    assert (starts(spool), intervals(spool)) == ([2], [("monitoring", 0, 10)])


def test_events_wait_in_memory_while_the_disk_refuses_them(spool, listen):
    away = spool.root / "away"
    script = {
        50: lambda: spool.pending_dir.rename(away),
        70: lambda: away.rename(spool.pending_dir),
    }
    listen(Microphone(room(80, [2, 65, 75]), script))
    assert starts(spool) == [2, 75]
    assert [state for state, *_ in intervals(spool)] == ["monitoring", "spool_full", "monitoring"]
