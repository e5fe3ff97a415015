"""When the Wear OS app lets the processor sleep and wakes the radio, on a simulated watch."""

import pytest

HOUR = 3600


def numbers(printed, word):
    return [int(line.split()[1]) for line in printed if line.startswith(word)]


@pytest.fixture
def paired(watch, server):
    server.replies.append((201, {"wearer_id": "w1", "token": "secret"}))
    assert watch.ask(("pair", server.url, "CODE")) == []
    watch.do("schedule")
    return watch


@pytest.mark.parametrize("condition", ["off_wrist", "charging"])
def test_an_unworn_watch_sleeps_and_wakes_when_it_is_put_on(watch, condition):
    watch.wear(20)
    watch.do("set", condition)
    watch.wait(8 * HOUR)
    watch.do("awake")
    watch.do("unset", condition)
    watch.wear(20, raises_at=[5])
    printed = watch.run()
    assert numbers(printed, "awake") == [21]
    assert numbers(printed, "opened") == [8 * HOUR + 25]
    assert [name for name, *_ in watch.intervals()] == ["monitoring", "off_wrist", "monitoring"]


@pytest.mark.parametrize("is_nudged", [False, True])
def test_with_no_word_from_the_sensor_a_still_watch_only_glances(watch, is_nudged):
    watch.wear(20)
    watch.wear(HOUR + 700, stirs=False, rate_hz=10)
    watch.do("awake")
    if is_nudged:
        watch.do("nudge")
    watch.wear(320, rate_hz=10)
    [awake_s] = numbers(watch.run(), "awake")
    assert HOUR + 20 < awake_s < HOUR + 40
    _, (name, since, until), (last, *_) = watch.intervals()
    assert (name, since, last) == ("off_wrist", 20, "monitoring")
    assert 0 <= until - (HOUR + 720) <= (2 if is_nudged else 302)


def test_movement_overrules_a_sensor_that_never_sensed_a_wrist(watch):
    watch.do("set", "off_wrist")
    watch.wear(700, raises_at=[302, 680], rate_hz=15)
    assert numbers(watch.run(), "opened") == [680]
    (name, _, until), (last, *_) = watch.intervals()[-2:]
    assert (name, last) == ("off_wrist", "monitoring")
    assert 600 < until < 610


@pytest.mark.parametrize("condition", ["off_wrist", "charging"])
def test_a_watch_carried_in_a_bag_stays_off(watch, condition):
    watch.wear(20)
    watch.do("set", condition)
    watch.wear(2000, raises_at=[1900], rate_hz=10)
    assert numbers(watch.run(), "opened") == []
    assert watch.intervals() == [("monitoring", 0, 20), ("off_wrist", 20, 2020)]


@pytest.mark.parametrize(("raises_at", "since"), [([], 20), ([18], 18)])
def test_time_lost_to_standby_is_not_monitored(watch, raises_at, since):
    watch.wear(20, raises_at)
    watch.now_s = 620
    watch.do("standby", 620)
    watch.wear(20)
    watch.run()
    first, (name, start, end), *_, last = watch.intervals()
    assert (first, name, start) == (("monitoring", 0, since), "standby", since)
    assert 620 <= end <= last[1] <= 622
    assert last[0] == "monitoring"


def test_a_clip_goes_within_a_quarter_hour_and_quiet_time_within_an_hour(paired):
    paired.wear(20, raises_at=[10])
    paired.wear(4600, rate_hz=10)
    assert numbers(paired.run(), "SENT") == [900, 4500]


def test_a_fault_is_told_soon_and_then_hourly(paired):
    paired.do("set", "muted")
    paired.wait(4600)
    assert numbers(paired.run(), "SENT") == [900, 4500]


def test_a_charging_watch_sends_the_last_wear_and_is_never_silent_for_a_day(paired):
    paired.wear(20)
    paired.do("set", "charging")
    paired.wait(25 * HOUR)
    assert numbers(paired.run(), "SENT") == [921 + 6 * HOUR * turn for turn in range(5)]


def test_a_failed_sync_is_retried_when_the_service_asks(paired, server):
    server.replies.append((429, {}))
    paired.wear(1000, raises_at=[10], rate_hz=15)
    assert paired.run()[1:] == ["UNREACHABLE 900", "SENT 930"]


def test_the_tally_outlives_the_app_and_starts_again_each_day(paired):
    paired.do("sync")  # with nothing to send, which shows nothing about the clinic
    paired.wear(30, raises_at=[10, 20])
    assert paired.run(ending=[("tally",), ("close",)])[-1] == "2 false"
    assert paired.run(from_s=30, ending=[("sync",), ("tally",)])[-1] == "2 true"
    assert paired.run(from_s=24 * HOUR, ending=[("tally",)]) == ["0 true"]
