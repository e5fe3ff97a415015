from datetime import UTC, datetime, timedelta

import pytest

from coughsure.cp_service.model.counting.bouts import Count
from coughsure.cp_service.model.counting.change import Change
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.reports.totals.summary import Period
from coughsure.cp_service.web.pages.common.geometry import heat_map, rate_chart
from coughsure.cp_service.web.pages.common.wording import change_sentence, counted


def period(monitored, coughs=0, length=1, hour=0):
    start, none = datetime(2026, 3, 1, hour, tzinfo=UTC), Count(0, 0)
    estimate = Estimate(coughs, coughs, 2 * coughs, coughs) if monitored else None
    return Period(start, start + timedelta(hours=length), monitored, none, none, none, estimate)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (Change(-0.46, -0.58, -0.31), "Coughs fell 46% (31 to 58%) lately"),
        (Change(0.8, 0.4, 1.3), "Coughs rose 80% (40 to 130%) lately"),
        (Change(30, 4, 1e9), "Coughs rose by at least 400% lately"),
        (Change(-0.1, -0.3, 0.2), "No clear change in coughs (30% fewer to 20% more) lately"),
        (Change(0, -1, 1e9), "No clear change in coughs (100% fewer to many times more) lately"),
        (None, "Not enough to say how coughs changed lately"),
    ],
)
def test_a_sentence_gives_a_direction_only_if_the_whole_interval_does(change, words):
    assert change_sentence(change, "lately") == words


def test_only_monitored_silence_is_zero():
    assert (counted(period(1), "coughs"), counted(period(0), "coughs")) == ("0", "unknown")


def test_little_monitoring_draws_no_bar_and_leaves_the_axis_alone():
    whole = period(24, coughs=240, length=24)
    chart = rate_chart([whole, period(2, 200, length=24), period(2 / 60, 9), period(0)])
    assert [column.kind for column in chart.columns] == ["bar", "dot", None, None]
    assert chart.ticks == rate_chart([whole]).ticks


def test_the_heat_map_pools_a_repeated_hour_and_has_no_cell_for_an_unknown_one():
    hours = [period(1, 0), period(1, 10, hour=1), period(1, 30, hour=1), period(0.1, 50, hour=2)]
    quiet, repeated = heat_map([*hours, period(0, hour=3)]).cells
    assert (quiet.rate, quiet.shade) == (0, 0)
    assert (repeated.hour, repeated.rate) == (1, 20)
    assert repeated.shade > 0
