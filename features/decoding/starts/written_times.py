"""Finds a date with its time of day in a tag or a file's name, as recorders write them."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

_EARLIEST_YEAR = 2001  # A recorder whose clock was never set writes 1904, 1970 or 2000.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?<![a-z])(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_YEAR, _DAY = r"(?P<year>20\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DATES = (
    rf"{_YEAR}[-_:./ 年](?P<month>\d\d?)[-_:./ 月]{_DAY}日?",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}[-_. ]?{_MONTH}[-_. ]?{_DAY}",
    rf"{_DAY}[-_. ]*{_MONTH}[-_., ]*{_YEAR}",
    rf"{_MONTH}[-_. ]*{_DAY}[-_., ]+{_YEAR}",
    rf"(?P<one>\d\d?)[-_./](?P<other>\d\d?)[-_./]{_YEAR}",
    rf"(?P<one>\d\d)(?P<other>\d\d){_YEAR}(?!\d)",
    r"(?P<short>\d\d)(?P<mark>[-_.]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
)
_JOIN = r"(?P<join>[-_.,;@ (]*(?:t|at|um|kl\.?|a las|om)?[-_ ]*)"
_CLOCKS = (
    r"(?P<hour>\d\d|(?<!\d)\d(?=[:.h]|[-_\d]+ ?[ap]m))(?P<tick>[-_:. h时時\u2236\ua789])"
    r"(?P<minute>\d\d)(?:(?:(?P=tick)|[m分])(?P<second>\d\d)(?:[.,]\d+|s)?)?",
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?:\.?\d{3})?",
    r"(?<!\d)(?P<hour>\d\d)(?P<minute>\d\d)(?P<bare>)(?![-_.]\d\d[-_.]\d\d)",
    r"(?<=\d{8})(?P<hour>\d\d)(?P<minute>\d\d)(?P<bare>)",
)
_AFTER = (
    r"(?!\d)(?:[-_ ]?(?P<half>[ap])\.? ?m(?![a-z]))?"
    r"(?:[_ ]?(?P<utc>z|utc|gmt)(?![a-z]))?"
    r"(?: ?(?P<sign>[-+])(?P<hours>0\d|1[0-4])(?P<colon>:?)(?P<minutes>00|30|45)(?!\d))?"
)
_PATTERNS = [
    re.compile(rf"(?P<in_utc>gmt|pxl_)?(?<!\d){date}{_JOIN}{clock}{_AFTER}")
    for date in _DATES
    for clock in _CLOCKS
]
_CTIME = re.compile(r"([a-z]{3} +\d\d?) (\d\d:\d\d:\d\d) (\d{4})")
_MAX_CHARACTERS = 300
_ORDER = "has a date whose day, month and year can be read in more than one order"
_NUMBER = "has a number after its date that may count the files, and not be a time of day"


class Reading(NamedTuple):
    """`doubt` ends a sentence about the text, and may explain why there is no instant."""

    instant: datetime | None = None
    doubt: str | None = None


def read_time(text: str, zone: tzinfo | None) -> Reading:
    """A date alone gives nothing. `zone` is for a time that has none; None is this computer's."""
    text = unicodedata.normalize("NFKC", text[:_MAX_CHARACTERS]).casefold()
    text = _CTIME.sub(r"\1 \3 \2", text)
    matches = (match for pattern in _PATTERNS if (match := pattern.search(text)))
    # The first is the start of a range, and what lies inside it is only a part of it.
    claimed_to = 0
    for match in sorted(matches, key=lambda match: match.start()):
        parts = {key: value for key, value in match.groupdict().items() if value is not None}
        if "short" in parts and match.start() < claimed_to:
            continue
        claimed_to = max(claimed_to, match.end())
        with suppress(ValueError, OverflowError):
            return _reading(parts, zone)
    return Reading()


def is_plausible(instant: datetime) -> bool:
    return instant.year >= _EARLIEST_YEAR and instant <= datetime.now(UTC)


def _reading(parts: dict[str, str], zone: tzinfo | None) -> Reading:
    """Raises `ValueError` if the parts are not a time at which a recording could have begun."""
    year = int(parts.get("year") or f"20{parts['short']}")
    if "one" in parts:
        month, day = sorted((int(parts["one"]), int(parts["other"])))
    else:
        month = (
            _MONTHS.index(parts["month"]) + 1 if parts["month"].isalpha() else int(parts["month"])
        )
        day = int(parts["day"])
    hour, minute, second = (int(parts.get(key, 0)) for key in ("hour", "minute", "second"))
    if "half" in parts and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    written = datetime(year, month, day, hour, minute, second, tzinfo=_zone(parts) or zone)
    if "one" in parts and month < day <= 12:
        return Reading(None, _ORDER)
    if not is_plausible(instant := written.astimezone(UTC)):
        raise ValueError
    if "short" in parts and _may_end_in_the_year(written):
        return Reading(instant if year >= datetime.now(UTC).year - 1 else None, _ORDER)
    is_count = "bare" in parts and not hour and "t" not in parts["join"]
    return Reading(instant, _NUMBER if is_count else None)


def _may_end_in_the_year(written: datetime) -> bool:
    """Whether 150326 might be from 2026. Nobody sends 260301 from 2001."""
    return written.year < 2000 + written.day <= datetime.now(UTC).year


def _zone(parts: dict[str, str]) -> tzinfo | None:
    # In a name, "-0100" may as well be a file's number.
    is_offset = parts.get("sign") == "+" or parts.get("colon") or "utc" in parts
    if "sign" in parts and (is_offset or parts["join"] == "t" or parts.get("tick") == ":"):
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"]))
        return timezone(offset if parts["sign"] == "+" else -offset)
    return UTC if "utc" in parts or "in_utc" in parts else None
