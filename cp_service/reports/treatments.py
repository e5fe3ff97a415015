"""A wearer's treatments, and the periods by which each is judged."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from coughsure.cp_service.reports.comparison import Dates, around
from coughsure.cp_service.store import diary
from coughsure.cp_service.store.summaries import watches
from coughsure.cp_service.store.tables import Mark, MarkKind, Wearer


def treatments(session: Session, wearer_id: str) -> list[Mark]:
    return [mark for mark in diary.marks(session, wearer_id) if mark.kind is MarkKind.TREATMENT]


def treatment_periods(session: Session, wearer: Wearer, start: date) -> tuple[Dates, Dates]:
    """Before and after a treatment, which lasts until the next one begins.

    The later period ends with the monitoring, so a result stays once the device is handed back.
    """
    zone, today = ZoneInfo(wearer.time_zone), diary.today(wearer)
    ended = min([today, *(mark.day for mark in treatments(session, wearer.id) if mark.day > start)])
    since, until = (datetime.combine(day, time(), zone) for day in (start, ended))
    if ends := [watch.end for watch in watches(session, wearer.id, since, until)]:
        last = datetime.fromtimestamp((max(ends) - 1) / 1000, zone).date()
        ended = min(ended, last + timedelta(days=1))
    return around(start, today, ended=ended)
