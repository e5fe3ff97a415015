"""Chooses the start to offer for a recording, and says what is doubtful about it.

In order of trust: a tag that dates the recording; the earlier of the time in the name and the
container's creation time, as saving or sharing a file can only make either later; a time that can
be read in two ways; the time of saving, less the length.
"""

from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from coughsure.features.decoding.starts.start_tags import Tagged
from coughsure.features.decoding.starts.written_times import is_plausible, read_time

_AGREEMENT_S = 300
_MINUTE = timedelta(minutes=1)
_TAG, _NAME, _HEADER = "the file's date tag", "the file's name", "the file's header"
_SAVED = (
    "the file does not say when it began: this start is only a guess from when it was last saved, "
    "and is wrong if it has been copied or shared since"
)


class Offer(NamedTuple):
    """Only a firm start may be used unconfirmed. No doubt quotes the name, which may be private."""

    started_at: datetime | None
    is_firm: bool = False
    doubts: tuple[str, ...] = ()

    @property
    def firm_start(self) -> datetime | None:
        return self.started_at if self.is_firm else None


def offer_start(
    tagged: Tagged,
    name: str,
    zone: tzinfo | None,
    saved_at: datetime | None,
    duration_s: float | None,
) -> Offer:
    readings = {_TAG: tagged.recorded, _NAME: read_time(name, zone), _HEADER: tagged.created}
    if firm := {key: own.instant for key, own in readings.items() if own.instant and not own.doubt}:
        source = _most_trusted(firm)
        doubts = tuple(
            f"{source} gives {_shown(firm[source], zone)}, but {other} gives "
            f"{_shown(instant, zone)}: check the start"
            for other, instant in firm.items()
            if not _agrees(firm[source], instant, duration_s)
        )
        return Offer(firm[source], True, doubts)
    doubts = tuple(
        f"{key} {own.doubt}: check the start" for key, own in readings.items() if own.doubt
    )
    if guess := next((own.instant for own in readings.values() if own.instant), None):
        return Offer(guess, False, doubts)
    if saved_at and duration_s:
        with suppress(OverflowError):
            if is_plausible(guess := saved_at - timedelta(seconds=duration_s)):
                return Offer(guess, False, (*doubts, _SAVED))
    return Offer(None, False, doubts)


def _most_trusted(firm: dict[str, datetime]) -> str:
    if _TAG in firm or len(firm) == 1:
        return next(iter(firm))
    return _HEADER if firm[_HEADER] < firm[_NAME] + _MINUTE else _NAME  # A name may lack seconds.


def _agrees(start: datetime, other: datetime, duration_s: float | None) -> bool:
    """Many recorders stamp or name a file as it ends."""
    later_s = (other - start).total_seconds()
    return min(abs(later_s), abs(later_s - (duration_s or 0))) <= _AGREEMENT_S


def _shown(instant: datetime, zone: tzinfo | None) -> str:
    return f"{instant.astimezone(zone):%Y-%m-%d %H:%M}"
