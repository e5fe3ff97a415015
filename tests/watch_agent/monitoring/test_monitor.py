import errno
import json
import os
import threading
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.datasets.simulation.motion import add_raise, resting
from coughsure.features.decoding.wav import WavFile, encode_wav
from coughsure.watch_agent.monitoring.budget import Budget
from coughsure.watch_agent.monitoring.clock import Clock, WallClock
from coughsure.watch_agent.monitoring.monitor import Monitor
from coughsure.watch_agent.sources import Reading, open_audio
from coughsure.watch_agent.spooling.items import INTERVAL, WAV_CLIP
from coughsure.watch_agent.spooling.spool import Spool
from coughsure.watch_agent.triggering.trigger import make_trigger

from .aac import aac

START = datetime(2025, 3, 1, tzinfo=UTC)
CLIP = encode_wav(np.linspace(-1, 1, 1000))


class Microphone:
    live = False

    def __init__(self, dead_at=()):
        self.opened, self.dead_at = [], dead_at

    def record(self, start_s, duration_s):
        self.opened.append(start_s)
        return None if start_s in self.dead_at else CLIP


@pytest.fixture
def spool(tmp_path):
    return Spool(tmp_path / "spool")


def wrist(seconds, jolts=(), events=None):
    """A reading a second. Each of `events` is called just before the reading at its time."""
    for second in seconds:
        (events or {}).get(second, lambda: None)()
        yield Reading(second, 0, 0, 16 if second in jolts else 9.8)


def follow(spool, motion, microphone=None, *, budget_s=300, clock=None):
    microphone = microphone or Microphone()
    budget, clock = Budget(budget_s, 5), clock or Clock(START)
    Monitor(make_trigger("threshold"), microphone, spool, budget, clock).follow(motion)
    return microphone


def seconds(moment):
    return (moment - START).total_seconds()


def clips(spool):
    return [seconds(item.time) for item in spool.pending() if item.kind is WAV_CLIP]


def intervals(spool):
    reports = [json.loads(spool.read(item)) for item in spool.pending() if item.kind is INTERVAL]
    return [
        (report["state"], *(seconds(datetime.fromisoformat(report[k])) for k in ("start", "end")))
        for report in reports
    ]


def test_no_sample_outside_a_triggered_window_is_read_or_kept(spool, tmp_path, monkeypatch):
    rate, room = 1000, tmp_path / "room.wav"
    room.write_bytes(encode_wav(np.arange(-30_000, 30_000) / 2**15, rate))  # no two samples alike
    read, real_open = set(), Path.open

    class Watched:
        def __init__(self, file):
            self.file, self.seek, self.tell = file, file.seek, file.tell

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.file.close()

        def read(self, size):
            first, content = self.tell(), self.file.read(size)
            read.update(range(first, self.tell()))
            return content

    def watched_open(path, *args, **options):
        file = real_open(path, *args, **options)
        return Watched(file) if path == room else file

    monkeypatch.setattr(Path, "open", watched_open)
    motion = wrist(range(60), {10, 12, 25, 40, 50}, {20: spool.pause, 30: spool.resume})
    follow(spool, motion, open_audio(str(room)), budget_s=10)

    windows = [*range(10 * rate, 15 * rate), *range(40 * rate, 45 * rate)]
    assert {(offset - 44) // 2 for offset in read if offset >= 44} == set(windows)
    kept = [WavFile(path).read(0, 60) for path in sorted(spool.root.rglob("*.wav"))]
    assert (np.concatenate(kept) * 2**15 + 30_000).tolist() == windows
    assert intervals(spool) == [
        ("monitoring", 0, 20),
        ("paused", 20, 30),
        ("monitoring", 30, 45),
        ("budget", 45, 59),
    ]


@given(st.sets(st.integers(10, 80), max_size=6), st.sets(st.integers(10, 80), max_size=10))
def test_intervals_tile_the_run_and_every_monitored_jolt_is_heard(tmp_path_factory, jolts, lost):
    spool = Spool(tmp_path_factory.mktemp("spool"))
    follow(spool, wrist(sorted(set(range(90)) - lost), jolts), budget_s=15)
    spans = intervals(spool)
    assert (spans[0][1], spans[-1][2]) == (0, 89)
    assert all(earlier[2] == later[1] for earlier, later in pairwise(spans))
    monitored = {s for s in range(89) for st, a, b in spans if st == "monitoring" and a <= s < b}
    assert not monitored & lost
    assert all(any(0 <= jolt - clip < 5 for clip in clips(spool)) for jolt in jolts & monitored)
    assert set(clips(spool)) <= jolts


def test_the_budget_holds_over_any_hour_and_then_refills(spool):
    microphone = follow(spool, wrist(range(4000), range(100, 4000, 100)), budget_s=10)
    assert microphone.opened == [100, 200, 3700, 3800]


def test_a_restart_does_not_refill_the_budget(spool):
    Budget(5, 5, spool).spend(1000)
    restarted = Budget(5, 5, spool)
    assert (restarted.allows(3500), restarted.allows(3600)) == (False, True)


def test_a_dead_microphone_is_a_fault_until_it_records_again(spool):
    follow(spool, wrist(range(50), {10, 20, 30}), Microphone(dead_at={10, 20}))
    assert intervals(spool) == [("monitoring", 0, 10), ("fault", 10, 30), ("monitoring", 30, 49)]


class Sensor:
    """Read at `rate_hz` for a minute. From 20 to 40 s it has a new value only `new_hz` a second."""

    def __init__(self, rate_hz, new_hz, *, polled=True):
        self.rate_hz, self.new_hz, self.polled = rate_hz, new_hz, polled

    def __iter__(self):
        for index in range(60 * self.rate_hz + 1):
            time_s = index / self.rate_hz
            sample = int(time_s * self.new_hz) if 20 <= time_s < 40 else index
            yield Reading(time_s, sample % 7 / 1000, 0, 9.8)


@pytest.mark.parametrize("new_hz", [0, 1, 4])
def test_a_frozen_or_slow_sensor_is_a_fault_for_as_long_as_it_lasts(spool, new_hz, capsys):
    follow(spool, Sensor(50, new_hz))
    assert intervals(spool) == [("monitoring", 0, 20), ("fault", 20, 41), ("monitoring", 41, 60)]
    assert json.loads(spool.read(spool.pending()[1]))["cause"] == "sensor_stalled"
    assert "frozen or too slow" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sensor", "state"),
    [
        (Sensor(1, 1), "fault"),
        (Sensor(2, 2, polled=False), "fault"),
        (Sensor(50, 15), "monitoring"),
        (Sensor(50, 0, polled=False), "monitoring"),
    ],
    ids=["reads wait a second", "a slow stream", "Termux's repeats", "a coarse sensor's stream"],
)
def test_a_sensor_is_judged_by_its_new_readings(spool, sensor, state):
    follow(spool, sensor)
    assert intervals(spool) == [(state, 0, 60)]


def test_a_full_spool_is_announced_and_its_gap_recorded(tmp_path, capsys):
    spool = Spool(tmp_path, limit_mb=0.004)
    assert follow(spool, wrist(range(50), {10, 20, 30})).opened == [10, 20]
    assert intervals(spool) == [("monitoring", 0, 25), ("spool_full", 25, 49)]
    assert "is full" in capsys.readouterr().err


def test_a_clip_and_the_gap_outlast_a_full_disk(spool, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    sync = os.fsync
    events = {
        8: lambda: monkeypatch.setattr(os, "fsync", no_space),
        30: lambda: monkeypatch.setattr(os, "fsync", sync),
    }
    assert follow(spool, wrist(range(50), {10, 20, 40}, events)).opened == clips(spool) == [10, 40]
    assert [state for state, *_ in intervals(spool)] == ["monitoring", "spool_full", "monitoring"]
    assert intervals(spool)[1] == ("spool_full", 15, 30)


@pytest.mark.parametrize("jump_s", [-86_400, 86_400])
def test_a_clock_jump_moves_dates_but_adds_no_monitored_time(spool, jump_s):
    now = [START]

    def motion():
        for reading in wrist(range(41), {10, 30}):
            now[0] = START + timedelta(seconds=reading.time_s + jump_s * (reading.time_s > 20))
            yield reading

    follow(spool, motion(), clock=WallClock(lambda: now[0]))
    assert set(clips(spool)) == {10, 30 + jump_s}
    assert set(intervals(spool)) == {
        ("monitoring", 0, 20),
        ("monitoring", 21 + jump_s, 40 + jump_s),
    }


def test_no_interval_is_longer_than_the_service_takes(spool):
    follow(spool, wrist([*range(90_000), 400_000, 400_001]))
    assert max(end - start for _, start, end in intervals(spool)) <= 86_400
    assert sum(end - start for _, start, end in intervals(spool)) == 90_000


@pytest.mark.parametrize(
    ("clip", "pause", "state"),
    [
        (CLIP, False, "monitoring"),
        (CLIP, True, "paused"),
        (encode_wav(np.zeros(9)), False, "fault"),
        (aac(np.zeros(16_000)), False, "fault"),
    ],
    ids=["heard", "paused meanwhile", "muted", "muted AAC"],
)
def test_motion_is_read_while_a_live_microphone_records(spool, clip, pause, state):
    window_over = threading.Event()

    class Live:
        live = True

        def record(self, *_):
            assert window_over.wait(10)
            return clip

    events = {15: window_over.set, 16: lambda: time.sleep(0.05)}
    follow(spool, wrist(range(20), {10}, events | ({12: spool.pause} if pause else {})), Live())
    assert clips(spool) == ([10] if state == "monitoring" else [])
    assert intervals(spool)[-1] == (state, 0 if state == "monitoring" else 10, 19)


def test_a_walk_is_neither_heard_nor_claimed(spool):
    trace = resting(110, 25, np.random.default_rng(0))
    trace[500:2000, 2] += 5 * np.sin(2 * np.pi * 1.8 * np.arange(1500) / 25)
    for at_s in (50, 100):
        add_raise(trace, 25, at_s)
    motion = (Reading(index / 25, *row) for index, row in enumerate(trace.tolist()))
    Monitor(make_trigger(), Microphone(), spool, Budget(300, 5), Clock(START)).follow(motion)
    assert [round(time_s) for time_s in clips(spool) if time_s > 30] == [100]
    (first, *_), (state, since, until), (last, *_) = intervals(spool)
    assert (first, state, last) == ("monitoring", "paused", "monitoring")
    assert 20 < since < 30 < 80 < until < 86
    assert any(b'"cause": "walking"' in spool.read(item) for item in spool.pending())
