"""The list of a clinic's wearers."""

from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint
from flask import render_template

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.summary import (
    TRIGGER_WARNING,
    Summary,
    summarise,
)
from coughsure.cp_service.store.access import list_wearers
from coughsure.cp_service.store.tables import Mode, Wearer
from coughsure.cp_service.web.access.auth import CLINIC, caller, require_wearer
from coughsure.cp_service.web.api.pagination import paginate
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.guard import page_for
from coughsure.cp_service.web.pages.queries import (
    ROWS_PER_PAGE,
    WEEK,
    ListQuery,
    read_query,
)

blueprint = APIBlueprint("roster", __name__, enable_openapi=False)

DAY = timedelta(days=1)


@blueprint.get("/wearers")
@page_for(*CLINIC)
def wearers() -> str:
    (after,) = read_query(ListQuery)["cursor"] or (None,)
    with database().read() as session:
        fetch = partial(list_wearers, session, caller(), after=after)
        listed, cursor = paginate(fetch, ROWS_PER_PAGE, key=lambda wearer: [wearer.id])
    rows = []
    for wearer in listed:
        require_wearer(wearer.id, "view trend")
        # Whole days only: the morning's few hours would be no match for the days before.
        week = _summarise(wearer, _today(wearer) - DAY, WEEK, DEFAULT_CONFIDENCE)
        rows.append((wearer, week.days, week.modes))
    return render_template(
        "wearers.html",
        rows=rows,
        trigger_warning=any(Mode.TRIGGER in modes for *_, modes in rows) and TRIGGER_WARNING,
        cursor=cursor,
        confidence=DEFAULT_CONFIDENCE,
        overdue=datetime.now(UTC) - DAY,
        warning=coverage_warning(),
    )


def _today(wearer: Wearer) -> date:
    return datetime.now(ZoneInfo(wearer.time_zone)).date()


def _summarise(wearer: Wearer, last: date, length: int, confidence: float) -> Summary:
    until = datetime.combine(last + DAY, time(), ZoneInfo(wearer.time_zone))
    since = until - length * DAY  # By the wall clock, so midnight across a clock change too.
    with database().read() as session:
        return summarise(session, wearer, since=since, until=until, confidence=confidence)
