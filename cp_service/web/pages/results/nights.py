"""The pages of one night and of one day, which both show the night view."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint
from flask import render_template
from sqlalchemy.orm import Session

from coughsure.cp_service.reports.faults.clock_faults import clock_warnings
from coughsure.cp_service.reports.faults.device_faults import fault_warnings
from coughsure.cp_service.reports.nights.stored_night import nights_of_summary
from coughsure.cp_service.reports.totals.summary import summarise
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.store.views.nights import last_monitored, next_monitored
from coughsure.cp_service.web.access.auth import READERS, require_wearer
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.geometry import rate_chart
from coughsure.cp_service.web.pages.common.guard import page_for
from coughsure.cp_service.web.pages.common.queries import DayQuery, kept_in_links, read_query

blueprint = APIBlueprint("nights", __name__, enable_openapi=False)

_NOON = time(12)
_DAY = timedelta(days=1)
_INSTANT = timedelta(microseconds=1)


@blueprint.get("/wearers/<wearer_id>/night")
@page_for(*READERS)
def night(wearer_id: str) -> str:
    """From noon on `day` to the next noon, or else the latest night that was monitored."""
    query = read_query(DayQuery)
    wearer = require_wearer(wearer_id, "view a night")
    with database().read() as session:
        return render_template("night.html", **night_shown(session, wearer, query))


def night_shown(session: Session, wearer: Wearer, query: dict[str, Any]) -> dict[str, Any]:
    """What the clinic's page of a night and the wearer's own both show."""
    day = query["day"] or latest_night(session, wearer)
    since, until = night_span(wearer, day)
    following = next_monitored(session, wearer.id, until)
    return {
        "earlier": _night_before(session, wearer, since),
        "later": following and _night_of(wearer, following),
        **_shown(session, wearer, query, day, _NOON),
    }


def latest_night(session: Session, wearer: Wearer) -> date:
    now = datetime.now(UTC)
    return _night_before(session, wearer, now) or _night_of(wearer, now)


def day_page(wearer: Wearer, query: dict[str, Any]) -> str:
    day = query["day"] or query["last"] or diary.today(wearer)
    with database().read() as session:
        shown = _shown(session, wearer, query, day, time())
        return render_template(
            "hours.html",
            chart=rate_chart(shown["summary"].hours),
            marks=[mark for mark in diary.marks(session, wearer.id) if mark.day == day],
            severities=diary.severities(session, wearer.id, day, day),
            **shown,
        )


def evening_of(instant: datetime, zone: str) -> date:
    """The date that names the night in which this moment lies."""
    local = instant.astimezone(ZoneInfo(zone))
    return local.date() - _DAY * (local.time() < _NOON)


def night_span(wearer: Wearer, day: date) -> tuple[datetime, datetime]:
    return _span(wearer, day, _NOON)


def _night_of(wearer: Wearer, instant: datetime) -> date:
    return evening_of(instant, wearer.time_zone)


def _night_before(session: Session, wearer: Wearer, instant: datetime) -> date | None:
    end = last_monitored(session, wearer.id, instant)
    return _night_of(wearer, end - _INSTANT) if end else None


def _span(wearer: Wearer, day: date, begins: time) -> tuple[datetime, datetime]:
    zone = ZoneInfo(wearer.time_zone)
    return datetime.combine(day, begins, zone), datetime.combine(day + _DAY, begins, zone)


def _shown(
    session: Session, wearer: Wearer, query: dict[str, Any], day: date, begins: time
) -> dict[str, Any]:
    since, until = _span(wearer, day, begins)
    summary = summarise(session, wearer, since=since, until=until, confidence=query["confidence"])
    counted, apart = nights_of_summary(session, wearer, summary, trimmed=begins == _NOON)
    is_apart = apart is not None and (query["unmonitored"] or counted is None)
    return {
        "wearer": wearer,
        "query": query,
        **kept_in_links(wearer.id, query),
        "day": day,
        "one_day": _DAY,
        "summary": summary,
        "night": apart if is_apart else counted,
        "apart": apart,
        "is_apart": is_apart,
        "notices": fault_warnings(session, wearer, since, until) + clock_warnings(session, wearer),
        "warning": coverage_warning(),
    }
