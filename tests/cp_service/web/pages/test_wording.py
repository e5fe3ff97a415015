from datetime import UTC, datetime

import pytest

from coughsure.cp_service.model.counting.bouts import Count
from coughsure.cp_service.reports.summary import Period
from coughsure.cp_service.web.pages.wording import counted, trend


def day(hours, clear=0, possible=0):
    at = datetime(2026, 3, 1, tzinfo=UTC)
    return Period(at, at, hours, Count(clear, possible), Count(0, 0), Count(0, 0))


@pytest.mark.parametrize(
    ("last", "words"),
    [
        (day(1, 21, 30), "Higher"),
        (day(1, 20, 30), "No clear change"),
        (day(1, 2, 9), "Lower"),
        (day(0), "Too little to compare"),
    ],
)
def test_a_trend_needs_ranges_that_do_not_overlap(last, words):
    assert trend([day(9, 100, 200), day(0), day(1), last]) == words


def test_only_monitored_silence_is_zero():
    assert (counted(day(1), "coughs"), counted(day(0), "coughs")) == ("0", "unknown")
