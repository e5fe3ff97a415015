"""From the agent's journal, over HTTP, to what the wearer and the clinic read."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from coughsure.watch_agent.monitoring.journal import Cause, Journal, State
from coughsure.watch_agent.spooling.spool import Spool
from coughsure.watch_agent.syncing.client import Client
from coughsure.watch_agent.syncing.sync import sync

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def _a_bad_morning(clinic, tmp_path_factory):
    spool, now = Spool(tmp_path_factory.mktemp("spool")), datetime.now(UTC)
    journal = Journal(spool, "trigger")
    for minutes_ago, cause in [
        (300, Cause.MICROPHONE_SILENT),
        (120, Cause.SENSOR_STALLED),
        (100, Cause.MICROPHONE_FAILED),
    ]:
        journal.mark(now - timedelta(minutes=minutes_ago), State.FAULT, cause)
    for minutes_ago in (99, 98):
        journal.mark(now - timedelta(minutes=minutes_ago), State.MONITORING)
    journal.close()
    outcomes = sync(spool, Client(clinic.url, clinic.tokens["faulty device"]))
    assert [outcome.refused for outcome in outcomes] == [False] * 4


@pytest.mark.parametrize(("who", "path"), [("faulty wearer", "/me"), ("admin", "/wearers/faulty")])
def test_each_lasting_fault_is_named_with_its_length(visit, who, path):
    banners = visit(who, path).locator(".banner", has_text="not counted as monitored")
    expect(banners).to_have_count(2)
    expect(banners).to_contain_text(
        ["For 3 hours the microphone gave only silence", "For 20 minutes the motion sensor"]
    )


def test_the_one_minute_that_was_heard_gives_no_rate(visit):
    figures = visit("admin", "/wearers/faulty").locator(".figures:not(.periods) div")
    rate = figures.filter(has_text="Coughs an hour").first
    expect(rate).to_contain_text("unknownunder 15 minutes heard")


def test_the_list_marks_the_wearer(visit):
    marked = visit("admin", "/wearers").get_by_role("row").filter(has_text="Muted microphone")
    expect(marked).to_contain_text(["faulty"])
    expect(marked).to_contain_text("Muted microphone, 3 hours")
