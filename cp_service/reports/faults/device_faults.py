"""What the pages say of time in which a device ran, but could not have heard a cough."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy.orm import Session

from coughsure.cp_service.reports.amounts import length
from coughsure.cp_service.store.people.access import readable_by
from coughsure.cp_service.store.sounds.intervals import faults
from coughsure.cp_service.store.tables import Token, Wearer

_WORTH_SAYING = timedelta(minutes=5)  # A healthy watch drops a second now and then.


class _Fault(NamedTuple):
    name: str
    account: str
    remedy: str


_FAULTS: dict[str | None, _Fault] = {
    "microphone_silent": _Fault(
        "Muted microphone",
        "the microphone gave only silence",
        "Check that it is not muted, or in use by another app.",
    ),
    "microphone_failed": _Fault(
        "Failing microphone",
        "the microphone did not record",
        "Check the app's permission, and restart the device.",
    ),
    "sensor_stalled": _Fault(
        "Stalled motion sensor",
        "the motion sensor was frozen or too slow",
        "Turn off battery saving for the app, and restart the device.",
    ),
    "standby": _Fault(
        "Watch in standby",
        "the watch's battery saving stopped the app",
        "Open the app on the watch, and tap Allow in standby.",
    ),
}
_OTHER = _Fault("Device fault", "a device reported a fault", "Check the device's own status.")


def fault_warnings(session: Session, wearer: Wearer, since: datetime, until: datetime) -> list[str]:
    """A sentence for each fault of the span, the longest first."""
    by_cause = faults(session, Wearer.id == wearer.id, since, until).get(wearer.id, {})
    return [
        f"For {length(lost.total_seconds())} {fault.account}. That time is not counted as "
        f"monitored. {fault.remedy}"
        for lost, fault in _ranked(by_cause)
    ]


def worst_faults(
    session: Session, token: Token, since: datetime, until: datetime
) -> dict[str, str]:
    """The longest fault's name and length, for each wearer who had one."""
    return {
        wearer_id: f"{fault.name}, {length(lost.total_seconds())}"
        for wearer_id, by_cause in faults(session, readable_by(token), since, until).items()
        for lost, fault in _ranked(by_cause)[:1]
    }


def _ranked(by_cause: dict[str | None, timedelta]) -> list[tuple[timedelta, _Fault]]:
    totals: dict[_Fault, timedelta] = defaultdict(timedelta)
    for cause, lost in by_cause.items():
        totals[_FAULTS.get(cause, _OTHER)] += lost
    ranked = sorted(((lost, fault) for fault, lost in totals.items()), reverse=True)
    return [(lost, fault) for lost, fault in ranked if lost >= _WORTH_SAYING]
