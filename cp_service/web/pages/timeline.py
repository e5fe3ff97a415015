"""A wearer's days, hours, sounds and report."""

from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from apiflask import APIBlueprint
from flask import render_template, url_for

from coughsure.cp_service.model.sets.prediction import significance
from coughsure.cp_service.reports.overlaps import overridden_among
from coughsure.cp_service.reports.summary import (
    CAVEATS,
    DAY_HOURS,
    Summary,
    summarise,
)
from coughsure.cp_service.store.events import list_events
from coughsure.cp_service.store.reviews import clips_with_audio
from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.web.access.auth import CLINIC, READERS, caller, require_wearer
from coughsure.cp_service.web.api.answers import event_answer
from coughsure.cp_service.web.api.pagination import paginate
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.guard import page_for
from coughsure.cp_service.web.pages.queries import (
    ROWS_PER_PAGE,
    DayQuery,
    PeriodQuery,
    read_query,
)

blueprint = APIBlueprint("timeline", __name__, enable_openapi=False)

DAY = timedelta(days=1)


@blueprint.get("/wearers/<wearer_id>")
@page_for(*READERS)
def days(wearer_id: str) -> str:
    query = read_query(PeriodQuery)
    period = _period(require_wearer(wearer_id, "view timeline"), query, query["days"])
    return render_template("days.html", **period)


@blueprint.get("/wearers/<wearer_id>/report")
@page_for(*READERS)
def report(wearer_id: str) -> str:
    query = read_query(PeriodQuery)
    period = _period(require_wearer(wearer_id, "view report"), query, query["days"])
    return render_template("report.html", made_at=datetime.now(UTC), **period)


@blueprint.get("/wearers/<wearer_id>/day")
@page_for(*READERS)
def hours(wearer_id: str) -> str:
    query = read_query(DayQuery)
    period = _period(require_wearer(wearer_id, "view events"), query, length=1)
    whole, confidence = period["summary"].total, query["confidence"]
    with database().read() as session:
        fetch = partial(
            list_events,
            session,
            wearer_id,
            since=max(query["since"] or whole.start, whole.start),
            until=whole.end,
            after=query["cursor"],
            label=None if query["label"] == "all" else query["label"],
            significance=significance(confidence),
        )
        rows, cursor = paginate(fetch, ROWS_PER_PAGE, key=lambda row: [row.starts_at, row.id])
        kept = clips_with_audio(session, [row.clip_id for row in rows if row.clip_id])
        overridden = overridden_among(session, rows)
        events = [
            event_answer(row, confidence)
            | {"overridden": row.id in overridden}
            | {"has_picture": bool(row.features and row.features.spectrogram)}
            | {"can_review": caller().role in CLINIC and row.clip_id in kept}
            for row in rows
        ]
    return render_template("hours.html", events=events, cursor=cursor, one_day=DAY, **period)


def _period(wearer: Wearer, query: dict[str, Any], length: int) -> dict[str, Any]:
    """What every page about one wearer shows."""
    last = query["last"] or _today(wearer)
    kept = {"last": last, "days": query["days"], "confidence": query["confidence"]}
    return {
        "link": partial(url_for, wearer_id=wearer.id, **kept),
        "wearer": wearer,
        "query": query | {"last": last},
        "summary": _summarise(wearer, last, length, query["confidence"]),
        "caveats": CAVEATS,
        "day_hours": DAY_HOURS,
        "warning": coverage_warning(),
    }


def _today(wearer: Wearer) -> date:
    return datetime.now(ZoneInfo(wearer.time_zone)).date()


def _summarise(wearer: Wearer, last: date, length: int, confidence: float) -> Summary:
    until = datetime.combine(last + DAY, time(), ZoneInfo(wearer.time_zone))
    since = until - length * DAY  # By the wall clock, so midnight across a clock change too.
    with database().read() as session:
        return summarise(session, wearer, since=since, until=until, confidence=confidence)
