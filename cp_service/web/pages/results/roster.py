"""The list of a clinic's wearers, with those who need attention first."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from apiflask import APIBlueprint, fields, validators
from flask import render_template

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.cp_service.reports.changes.comparison import EARLIER_DAYS, RECENT_DAYS
from coughsure.cp_service.reports.changes.standings import (
    Figures,
    Treated,
    current_figures,
    refresh,
)
from coughsure.cp_service.reports.faults.device_faults import worst_faults
from coughsure.cp_service.reports.totals.summary import TRIGGER_WARNING
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.tables import MAX_NAME_LENGTH, Mode, Wearer
from coughsure.cp_service.store.views.standings import list_standings, monitored_wearers
from coughsure.cp_service.web.access.auth import CLINIC, caller
from coughsure.cp_service.web.api.pagination import paginate
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.pages.common.guard import page_for
from coughsure.cp_service.web.pages.common.queries import ROWS_PER_PAGE, ListQuery, read_query

blueprint = APIBlueprint("roster", __name__, enable_openapi=False)

SILENT_AFTER = timedelta(days=1)
WAIT_S = 0.4  # for outdated standings, in a list of more than a page


@dataclass
class Row:
    wearer: Wearer
    figures: Figures | None  # None while they are out of date
    silence: str | None
    fault: str | None = None

    @property
    def treated(self) -> Treated | None:
        return self.figures.treated if self.figures else None

    @property
    def taking(self) -> Treated | None:
        """The treatment, unless it has ended, when its result asks nothing more of anyone."""
        return self.treated if self.treated and not self.treated.has_ended else None

    @property
    def is_rising(self) -> bool:
        """In the last week, or on a treatment that is still taken."""
        return any(own and own.is_rising for own in (self.figures, self.taking))

    @property
    def is_due(self) -> bool:
        """A treatment has had its planned length, and goes on with no response shown."""
        return bool(self.taking and self.taking.is_due and self.taking.response != "shown")

    @property
    def urgency(self) -> tuple[bool, ...]:
        response = self.taking.response if self.taking else None
        device = bool(self.silence), bool(self.fault)
        return self.is_rising, self.is_due, *device, response == "ruled out", response == "open"

    @property
    def rate(self) -> float:
        return self.figures.rate.estimate if self.figures and self.figures.rate else -math.inf

    @property
    def change(self) -> float | None:
        """The one that the row leads with."""
        lead = self.treated or self.figures
        if lead and lead.rose_from_zero:
            return math.inf
        return lead.change.estimate if lead and lead.change else None


# Each order's name on the page, and its key. Ties go by name, and the unknown comes last.
ORDERS: dict[str, tuple[str, Callable[[Row], Any]]] = {
    "attention": ("Needs attention", lambda row: [not need for need in row.urgency]),
    "name": ("Name", lambda row: 0),
    "rate": ("Highest rate", lambda row: -row.rate),
    "rise": ("Largest rise", lambda row: math.inf if row.change is None else -row.change),
    "fall": ("Largest fall", lambda row: (row.change is None, row.change or 0)),
    "sync": ("Oldest sync", lambda row: (bool(row.wearer.last_sync_at), row.wearer.last_sync_at)),
}


class RosterQuery(ListQuery):
    search = fields.String(load_default="", validate=validators.Length(max=MAX_NAME_LENGTH))
    sort = fields.String(load_default="attention", validate=validators.OneOf(ORDERS))


@blueprint.get("/wearers")
@page_for(*CLINIC)
def wearers() -> str:
    query = read_query(RosterQuery)
    rows = _rows(query["search"].strip())
    rows.sort(key=lambda row: row.wearer.id.casefold())
    rows.sort(key=ORDERS[query["sort"]][1])
    ids, (after,) = [row.wearer.id for row in rows], query["cursor"] or (None,)
    first = ids.index(after) + 1 if after in ids else 0
    shown, cursor = paginate(
        lambda limit: rows[first : first + limit], ROWS_PER_PAGE, key=lambda row: [row.wearer.id]
    )
    with database().write() as session:
        for row in shown:
            audit.record(session, caller(), "view trend", row.wearer.id)
    has_trigger_mode = any(row.figures and Mode.TRIGGER in row.figures.modes for row in shown)
    return render_template(
        "wearers.html",
        rows=rows,
        shown=shown,
        first=first,
        cursor=cursor,
        query=query,
        orders={name: words for name, (words, _) in ORDERS.items()},
        recent_days=RECENT_DAYS,
        earlier_days=EARLIER_DAYS,
        confidence=DEFAULT_CONFIDENCE,
        trigger_warning=has_trigger_mode and TRIGGER_WARNING,
        warning=coverage_warning(),
    )


def _rows(search: str) -> list[Row]:
    now = datetime.now(UTC)
    with database().read() as session:
        listed = list_standings(session, caller())
        monitored = monitored_wearers(session, caller(), now - SILENT_AFTER, now)
        faults = worst_faults(session, caller(), now - SILENT_AFTER, now)
    rows = [
        Row(own.wearer, current_figures(own), _silence(own.wearer, own.wearer.id in monitored, now))
        for own in listed
        if search.casefold() in own.wearer.id.casefold()
    ]
    due = [row.wearer for row in rows if row.figures is None]
    fresh = refresh(database(), due, for_s=WAIT_S if len(rows) > ROWS_PER_PAGE else math.inf)
    for row in rows:
        row.figures = fresh.get(row.wearer.id, row.figures)
        row.fault = faults.get(row.wearer.id)
    return rows


def _silence(wearer: Wearer, was_monitored: bool, now: datetime) -> str | None:
    if wearer.last_sync_at is None:  # Recordings that are uploaded by hand need no device.
        return None if was_monitored else "No device has synced"
    if wearer.last_sync_at < now - SILENT_AFTER:
        return "Silent device"
    return None if was_monitored else "Syncs, but monitors nothing"
