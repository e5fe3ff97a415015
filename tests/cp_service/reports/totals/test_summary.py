from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coughsure.cp_service.model.counting.bouts import Tally
from coughsure.cp_service.reports.totals.clock import MonitoredTime
from coughsure.cp_service.reports.totals.summary import TRIGGER_WARNING
from coughsure.cp_service.store.tables import Mode, State
from coughsure.features.support.errors import CoughsureError

DAY = ("2026-03-01T00:00Z", "2026-03-02T00:00Z")


@pytest.mark.both_databases
def test_rates_are_ranges_over_merged_monitored_time(diary, new_diary):
    diary.monitor("2026-03-01T08:00Z", 1)
    diary.monitor("2026-03-01T08:30Z", 1)
    diary.monitor("2026-03-01T08:40Z", 0.1)
    diary.hear("2026-03-01T09:10Z", "cough", "cough sneeze", "cough other", "sneeze", "other", "")
    new_diary("wearer-02").hear("2026-03-01T09:10Z")
    summary = diary.summary(*DAY)
    assert summary.total.monitored_hours == 1.5
    assert (summary.total.coughs, summary.total.sneezes) == ((1, 3), (1, 2))
    assert [hour.cough_rate for hour in summary.hours[7:11]] == [None, (0, 0), (2, 6), None]
    assert (summary.model_ids, summary.warnings) == (["model-a"], [])


@pytest.mark.parametrize("state", [state for state in State if state is not State.MONITORING])
def test_events_outside_monitored_time_are_counted_apart(diary, state):
    diary.monitor("2026-03-01T08:00Z", 0.5)
    diary.monitor("2026-03-01T08:30Z", 0.5, state)
    diary.hear("2026-03-01T08:00Z")
    diary.hear("2026-03-01T08:30Z", "cough", "cough sneeze")
    summary = diary.summary(*DAY)
    assert summary.hours[8].cough_rate == summary.total.cough_rate == (2, 2)
    assert (summary.unmonitored_coughs, summary.unmonitored_sneezes) == ((1, 2), (0, 1))


@pytest.mark.both_databases
def test_an_interval_is_cut_to_the_span(diary):
    diary.monitor("2026-02-28T01:00Z", 24)
    diary.monitor("2026-03-01T23:30Z", 24)
    assert diary.summary(*DAY).total.monitored_hours == 1.5


@pytest.mark.parametrize(
    ("sleep", "hours"), [((9, 12), {9, 10, 11}), ((23, 2), {23, 0, 1}), ((22, 0), {22, 23})]
)
def test_night_is_when_the_wearer_sleeps(diary, sleep, hours):
    diary.set(time_zone="Asia/Tokyo", sleep_from=sleep[0], sleep_until=sleep[1])
    diary.monitor(DAY[0], 24)
    for hour in range(24):
        diary.hear(f"2026-03-01T{hour:02}:00Z", *["cough"] * (1 + ((hour + 9) % 24 in hours)))
    summary = diary.summary(*DAY)
    assert (summary.sleep_hours, summary.night.monitored_hours) == (hours, len(hours))
    assert (summary.day.cough_rate, summary.night.cough_rate) == ((1, 1), (2, 2))


@pytest.mark.parametrize(
    ("zone", "midnight", "length", "night"),
    [
        ("Europe/London", "2026-03-29T00:00+00:00", 23, 7),
        ("Europe/London", "2026-10-25T00:00+01:00", 25, 9),
        ("America/Havana", "2026-11-01T00:00-04:00", 25, 9),
        ("Australia/Lord_Howe", "2026-10-04T00:00+10:30", 23.5, 7.5),
        ("Asia/Kolkata", "2026-03-01T00:00+05:30", 24, 8),
    ],
)
def test_days_follow_the_wearers_clock(diary, zone, midnight, length, night):
    diary.set(time_zone=zone)
    start = datetime.fromisoformat(midnight)
    for hours in (0, 24):
        diary.monitor((start + timedelta(hours=hours)).isoformat(), 24)
    diary.add(*(diary.event(midnight, after_s=900 * i) for i in range(4 * 48)))
    summary = diary.summary(midnight, (start + timedelta(hours=length + 1)).isoformat())
    assert [day.monitored_hours for day in summary.days] == [length, 1]
    assert (summary.day.monitored_hours, summary.night.monitored_hours) == (16, night + 1)
    assert {period.cough_rate for period in (*summary.hours, *summary.days)} == {(4, 4)}


@pytest.mark.parametrize("gap_s", [0, 2, 3])
def test_bouts_are_those_that_detect_finds(diary, gap_s):
    rng, tally, events = np.random.default_rng(0), Tally(gap_s), []
    for start in np.cumsum(rng.integers(1, 50, 2000)) / 10:
        labels, length = rng.choice(["cough", "cough other", "sneeze"]), rng.integers(1, 10) / 10
        counted_as = "cough" if rng.random() < 0.6 else None
        tally.add(start, start + length, labels.split(), counted_as)
        events.append(diary.event(DAY[0], labels, start, length))
        events[-1].counted_as = counted_as
    diary.add(*reversed(events))
    diary.monitor(DAY[0], 24)
    total = diary.summary(*DAY, bout_gap_s=gap_s).total
    assert total.bouts == (len(tally.clear_bouts), len(tally.possible_bouts))
    assert total.bouts_counted == len(tally.counted_bouts) > 0


@pytest.mark.both_databases
def test_it_warns_of_trigger_mode_and_of_too_high_a_confidence(diary):
    diary.monitor(DAY[0], 1, mode=Mode.TRIGGER)
    diary.hear(DAY[0])
    assert diary.summary(*DAY).warnings == [TRIGGER_WARNING]
    assert "sneeze supports at most 96.0%" in diary.summary(*DAY, 0.98).warnings[0]


@pytest.mark.parametrize("until", [DAY[0], "2027-03-03T00:00Z", "9999-12-31T23:00-05:00"])
def test_a_span_past_the_limits_is_refused(diary, until):
    with pytest.raises(CoughsureError, match="until must"):
        diary.summary(DAY[0], until)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(1, 20))))
def test_monitored_time_is_the_union_of_the_intervals(drawn):
    covered = {time for start, length in drawn for time in range(start, start + length)}
    monitored = MonitoredTime(sorted((start, start + length) for start, length in drawn))
    assert set(np.flatnonzero(monitored.holds(np.arange(90)))) == covered
    edges = np.arange(3, 90, 7)
    expected = [len(covered.intersection(range(*pair))) for pair in pairwise(edges)]
    assert monitored.between(edges).tolist() == expected
