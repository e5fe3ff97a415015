"""When and why a night's monitoring broke off, in words for the wearer."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from coughsure.cp_service.reports.amounts import length
from coughsure.cp_service.reports.nights.night import LEAST_RATE_S, Span, joined
from coughsure.cp_service.store.tables import Interval, State, Wearer
from coughsure.cp_service.store.views.nights import intervals_between

_SLACK_S = 20  # between the end of monitoring and the start of the gap that explains it
_WORTH_SAYING_S = 300
_MOST_PAUSES = 3
_SILENCE_S = 600  # A device that reported within this time may well be running.
_CAUSES: dict[str | None, str] = {
    "page_hidden": "The page was hidden or the screen was locked.",
    "page_closed": "The page was closed or reloaded, or the phone turned off.",
    "microphone_prompt": "The browser was waiting for you to allow the microphone.",
    "microphone_silent": "The microphone was muted, or in use by another app.",
    "microphone_failed": "The microphone did not record.",
    "sensor_stalled": "No readings came from the motion sensor.",
    "storage_failed": "The phone's storage was full or failing.",
    "off_wrist": "The watch was not being worn.",
    "charging": "The watch was on its charger.",
    "standby": "Battery saving put the watch to sleep.",
}
_STATES = {
    State.PAUSED: "It was paused.",
    State.BUDGET: "The watch had reached its hourly limit.",
    State.SPOOL_FULL: "The device's storage was full.",
    State.FAULT: "The device reported a fault.",
}
_NO_CAUSE = "No cause was reported. If you did not stop it, open the recorder to send what waits."


def interruptions(
    session: Session, wearer: Wearer, since: datetime, until: datetime, now: datetime
) -> list[str]:
    """The span's longest pauses in order of time, and then its early stop if it had one."""
    intervals = intervals_between(session, wearer.id, since, until)
    gaps = [own for own in intervals if own.state is not State.MONITORING]
    heard = joined(
        Span(own.starts_at.timestamp(), own.ends_at.timestamp())
        for own in intervals
        if own.state is State.MONITORING
    )
    if not heard:
        return []
    zone = ZoneInfo(wearer.time_zone)
    pauses = [
        (after.start_s - before.end_s, before.end_s, cause)
        for before, after in pairwise(heard)
        if after.start_s - before.end_s >= _WORTH_SAYING_S and (cause := _cause(gaps, before.end_s))
    ]
    longest = sorted(sorted(pauses)[-_MOST_PAUSES:], key=lambda pause: pause[1])
    sentences = [
        f"Monitoring stopped at {datetime.fromtimestamp(at_s, zone):%H:%M} for {length(lost_s)}. "
        + cause
        for lost_s, at_s, cause in longest
    ]
    end = datetime.fromtimestamp(heard[-1].end_s, zone)
    if end >= until:
        return sentences
    if cause := _cause(gaps, heard[-1].end_s):
        sentences.append(f"Monitoring stopped early, at {end:%H:%M}. {cause}")
    elif _is_cut_short(wearer, heard, end, now):
        sentences.append(f"Monitoring stopped early, at {end:%H:%M}. {_NO_CAUSE}")
    return sentences


def _cause(gaps: Sequence[Interval], end_s: float) -> str | None:
    first = bisect_left(gaps, end_s - _SLACK_S, key=lambda gap: gap.starts_at.timestamp())
    if first == len(gaps) or gaps[first].starts_at.timestamp() > end_s + _SLACK_S:
        return None
    return _CAUSES.get(gaps[first].cause, _STATES[gaps[first].state])


def _is_cut_short(wearer: Wearer, heard: Sequence[Span], end: datetime, now: datetime) -> bool:
    """More than a try, and over well before the wearer usually wakes."""
    return (
        sum(end_s - start_s for start_s, end_s in heard) >= LEAST_RATE_S
        and {end.hour, (end.hour + 1) % 24} <= wearer.sleep_hours
        and now.timestamp() - end.timestamp() > _SILENCE_S
    )
