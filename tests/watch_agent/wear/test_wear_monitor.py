"""The Wear OS app's core on a simulated watch: when it listens, and what time it claims."""

import pytest


def opened(printed):
    return [int(line.split()[1]) for line in printed if line.startswith("opened")]


def test_the_microphone_opens_only_after_a_raise(watch):
    watch.wear(200, raises_at=[30, 32, 100])
    assert opened(watch.run()) == [30, 100]
    assert len(watch.waiting("*.aac")) == 2
    assert watch.intervals() == [("monitoring", 0, 200)]


@pytest.mark.parametrize(
    ("begin", "end", "name"),
    [
        (["pause"], ["resume"], "paused"),
        (["set", "off_wrist"], ["unset", "off_wrist"], "off_wrist"),
        (["set", "charging"], ["unset", "charging"], "off_wrist"),
        (["set", "muted"], ["unset", "muted"], "microphone_silent"),
    ],
)
def test_paused_unworn_and_muted_time_is_neither_heard_nor_claimed(watch, begin, end, name):
    watch.wear(20)
    watch.do(*begin)
    watch.wear(20, raises_at=[10])
    watch.do(*end)
    watch.wear(20, raises_at=[10])
    assert opened(watch.run()) == [50]
    (first, _, until), (gap, *_), (last, since, _) = watch.intervals()
    assert (first, gap, last, until) == ("monitoring", name, "monitoring", 20)
    assert since in (40, 41)


def test_a_pause_drops_the_clip_under_way_and_outlives_the_app(watch):
    watch.wear(12, raises_at=[10])
    watch.do("pause")
    watch.wait(8)
    assert opened(watch.run()) == [10]
    watch.wear(20, raises_at=[10])
    assert opened(watch.run(from_s=20)) == watch.waiting("*.aac") == []
    assert watch.intervals() == [("monitoring", 0, 10), ("paused", 10, 20), ("paused", 20, 40)]


@pytest.mark.parametrize(
    ("condition", "cause"), [("silent", "microphone_silent"), ("broken", "microphone_failed")]
)
def test_a_useless_clip_is_a_fault_until_a_good_one(watch, condition, cause):
    watch.do("set", condition)
    watch.wear(100, raises_at=[10])
    watch.do("state")
    watch.do("unset", condition)
    watch.wear(30, raises_at=[10])
    assert f"{cause.upper()} true" in watch.run()
    assert len(watch.waiting("*.aac")) == 1
    assert watch.intervals() == [("monitoring", 0, 10), (cause, 10, 110), ("monitoring", 110, 130)]


def test_a_microphone_that_never_answers_is_a_fault(watch):
    watch.do("set", "hung")
    watch.wear(100, raises_at=[10, 60])
    assert opened(watch.run()) == [10]
    assert watch.intervals() == [("monitoring", 0, 10), ("microphone_failed", 10, 100)]


@pytest.mark.parametrize("stall", ["silent", "slow", "frozen"])
def test_a_stalled_sensor_is_a_fault(watch, stall):
    watch.wear(20)
    if stall == "slow":
        watch.wear(30, rate_hz=1)
    else:
        for index in range(750 if stall == "frozen" else 0):
            watch.do("read", 20 + index / 25, 0, 0, 9.8)
        watch.wait(30)
    watch.wear(20)
    watch.run()
    (_, _, until), (cause, *_), (_, since, _) = watch.intervals()
    assert (until, cause) == (20, "sensor_stalled")
    assert 50 <= since <= 52


@pytest.mark.parametrize(("still_s", "name"), [(3000, "monitoring"), (3700, "off_wrist")])
def test_an_hour_of_stillness_was_not_on_a_wrist(watch, still_s, name):
    watch.wear(20)
    watch.wear(still_s, stirs=False, rate_hz=10)
    watch.wear(20)
    watch.run()
    assert [each for each, start, end in watch.intervals() if start <= 22 < still_s < end] == [name]


def test_a_walk_is_neither_heard_nor_claimed(watch):
    watch.wear(20)
    watch.wear(60, raises_at=[30], walks=True)
    watch.wear(30, raises_at=[20])
    assert [time for time in opened(watch.run()) if time > 30] == [100]
    _, (name, since, until), (last, *_) = watch.intervals()
    assert (name, last) == ("walking", "monitoring")
    assert 20 < since < 30 < 80 < until < 86


def test_a_restart_does_not_refill_the_hourly_budget(watch):
    watch.wear(700, raises_at=range(10, 700, 10))
    assert opened(watch.run()) == list(range(10, 610, 10))
    assert watch.intervals() == [("monitoring", 0, 605), ("budget", 605, 700)]
    for from_s, clips in [(800, 0), (-86_400, 0), (3610, 1)]:
        watch.wear(8, raises_at=[2])
        assert len(opened(watch.run(from_s=from_s))) == clips


def test_a_full_spool_keeps_what_it_has_and_stops_claiming_time(watch):
    watch.limit_bytes, watch.frames = 2000, [bytes(1000)]
    watch.wear(60, raises_at=[10, 20, 30, 40])
    assert opened(watch.run()) == [10, 20]
    assert len(watch.waiting("*.aac")) == 2
    assert watch.intervals() == [("monitoring", 0, 25), ("spool_full", 25, 60)]


def test_setting_the_clock_adds_no_time(watch):
    watch.wear(30)
    watch.do("date", 1_750_000_000_000)
    watch.wear(30)
    watch.run()
    assert sorted(end - start for _, start, end in watch.intervals()) == [29, 31]


def test_a_kill_loses_at_most_a_minute_and_no_clip(watch):
    watch.wear(200, raises_at=[30])
    watch.run(ending=())
    [(state, start, end)] = watch.intervals()
    assert (state, start, len(watch.waiting("*.aac"))) == ("monitoring", 0, 1)
    assert 140 <= end <= 200


def test_a_newer_spool_is_left_alone(watch):
    watch.ask()
    (watch.spool / "version").write_text("2")
    assert watch.ask() == ["error A newer app wrote these recordings. Install it again."]
    assert (watch.spool / "version").read_text() == "2"
