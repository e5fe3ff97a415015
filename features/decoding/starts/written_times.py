"""Finds a date with its time of day in a tag or a file's name, as recorders write them."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

_EARLIEST_YEAR = 2001  # A recorder whose clock was never set writes 1904, 1970 or 2000.
# How each begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|f[eé]v", "m[aä]r|mrz|maa|mrt", "a[pvb]r", "ma[yig]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]"),
)
_MONTH = rf"(?<![a-z])(?P<month>{'|'.join(_MONTHS)})[a-zéç]{{0,7}}"
_YEAR, _DAY = r"(?P<year>20\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
# Not one that begins a whole date and time, as in "Maria 1 2026-03-01 23-10".
_LAST_YEAR = rf"{_YEAR}(?![-_./]\d\d[-_./]\d\d\D{{1,6}}\d\d\D?\d\d)"
_DATES = (
    rf"{_YEAR}(?:[-_:./ 年]|년 ?)(?P<month>\d\d?)(?:[-_:./ 月]|월 ?){_DAY}[日일]?",
    rf"{_YEAR}(?:[-_](?=\d{{4}}\D))?(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}[-_. ]?{_MONTH}[-_. ]?{_DAY}",
    rf"{_DAY}[-_. ]*(?:de )?{_MONTH}[-_., ]*(?:de )?{_LAST_YEAR}",
    rf"{_MONTH}[-_. ]*{_DAY}[-_., ]+{_LAST_YEAR}",
    rf"(?P<one>\d\d?)[-_./](?P<other>\d\d?)[-_./]{_LAST_YEAR}",
    rf"(?P<one>\d\d)(?P<other>\d\d){_YEAR}(?!\d)",
    r"(?P<short>\d\d)(?P<mark>[-_.]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
)
_AT = r"t|at|[uo]m|kl\.?|klo|a las|[aà]\(?s?\)?|alle|ore|saat|[ovв]"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}"
_HALVES = {"上午": "a", "午前": "a", "오전": "a", "下午": "p", "午後": "p", "오후": "p"}
_JOIN = (
    rf"(?P<join>[-_.,;@ (]*(?:{_AT}|{_WEEKDAY})?[-_ ]*)(?:(?P<early_half>{'|'.join(_HALVES)}) ?)?"
)
_CLOCKS = (
    r"(?P<hour>\d\d|(?<!\d)\d(?=[:.h时時시]|[-_\d]+ ?[ap]m))(?P<tick>[-_:. h时時\u2236\ua789]|시 ?)"
    r"(?P<minute>\d\d)(?:(?:(?P=tick)|[m分]|분 ?)(?P<second>\d\d)(?:[.,]\d+|s)?)?",
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)(?:\.?\d{3}|\.?\d{6})?",
    r"(?<!\d)(?P<hour>\d\d)(?P<minute>\d\d)(?P<bare>)(?![-_.]\d\d[-_.]\d\d)",
    r"(?<=\d{8})(?P<hour>\d\d)(?P<minute>\d\d)(?P<bare>)",
)
_AFTER = (
    r"(?!\d| ?k?hz)(?:[-_ ]?(?P<half>[ap])\.? ?m(?![a-z]))?"
    r"(?:[_ ]?(?P<utc>z|utc|gmt)(?![a-z])|[_ ](?P<zone>[ecmp][sd]t|[cew]es?t|bst)(?![a-z]))?"
    r"(?: ?(?P<sign>[-+])(?P<hours>0\d|1[0-4]|(?<=[ct].)\d(?!\d))"
    r"(?:(?P<colon>[_:]?)(?P<minutes>00|30|45)(?![_:]\d\d)|(?<=[ct][-+]\d)|(?<=[ct][-+]\d\d)|(?<=\+\d\d))(?!\d))?"
)
_PATTERNS = [
    re.compile(rf"(?P<in_utc>gmt|pxl_|^utc )?(?<!\d){date}{_JOIN}{clock}{_AFTER}")
    for date in _DATES
    for clock in _CLOCKS
]
_CLOCK_FIRST = re.compile(
    r"^(\D*)(\d\d[-.:]\d\d(?:[-.:]\d\d)?)[ _,]+(20\d\d[-.]\d\d[-.]\d\d)(?=\D*$|\.\w+$)"
)
_SINCE_1970 = re.compile(r"(?<![\da-f])(1[4-9]\d{8})(?:\d{3})?(?![\da-f])")
_CTIME = re.compile(r"([a-z]{3} +\d\d?) (\d\d:\d\d:\d\d) (\d{4})")
_MAX_CHARACTERS = 300
_ORDER = "has a date whose day, month and year can be read in more than one order"
_NUMBER = "has a number after its date that may count the files, and not be a time of day"
_COUNT = "has a number that may be a time since 1970, or may only name the file"
_ZONE = "names another time zone than the one in which its time was read"


class Reading(NamedTuple):
    """`doubt` ends a sentence about the text, and may explain why there is no instant."""

    instant: datetime | None = None
    doubt: str | None = None


def read_time(text: str, zone: tzinfo | None) -> Reading:
    """A date alone gives nothing. `zone` is for a time that has none; None is this computer's."""
    text = unicodedata.normalize("NFKC", text[:_MAX_CHARACTERS]).casefold()
    text = _CLOCK_FIRST.sub(r"\1\3 \2", _CTIME.sub(r"\1 \3 \2", text))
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
    count = _SINCE_1970.search(text)
    if count and is_plausible(instant := datetime.fromtimestamp(int(count[1]), UTC)):
        return Reading(instant, _COUNT)
    return Reading()


def is_plausible(instant: datetime) -> bool:
    return instant.year >= _EARLIEST_YEAR and instant <= datetime.now(UTC)


def _reading(parts: dict[str, str], zone: tzinfo | None) -> Reading:
    """Raises `ValueError` if the parts are not a time at which a recording could have begun."""
    year = int(parts.get("year") or f"20{parts['short']}")
    if "one" in parts:
        month, day = sorted((int(parts["one"]), int(parts["other"])))
    else:
        month, day = _month(parts["month"]), int(parts["day"])
    hour, minute, second = (int(parts.get(key, 0)) for key in ("hour", "minute", "second"))
    if (half := parts.get("half") or _HALVES.get(parts.get("early_half", ""))) and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    written = datetime(year, month, day, hour, minute, second, tzinfo=_zone(parts) or zone)
    if "one" in parts and month < day <= 12:
        return Reading(None, _ORDER)
    if not is_plausible(instant := written.astimezone(UTC)):
        raise ValueError
    if "short" in parts and _may_end_in_the_year(written):
        return Reading(instant if year >= datetime.now(UTC).year - 1 else None, _ORDER)
    # One abbreviation serves several zones, so it can only confirm the one that is assumed.
    own_zone = (written.astimezone(written.tzinfo).tzname() or "").casefold()
    if parts.get("zone", own_zone) != own_zone:
        return Reading(instant, _ZONE)
    is_count = "bare" in parts and not hour and "t" not in parts["join"]
    return Reading(instant, _NUMBER if is_count else None)


def _month(text: str) -> int:
    named = (number for number, names in enumerate(_MONTHS, 1) if re.fullmatch(names, text))
    return next(named, 0) or int(text)


def _may_end_in_the_year(written: datetime) -> bool:
    """Whether 150326 might be from 2026. Nobody sends 260301 from 2001."""
    return written.year < 2000 + written.day <= datetime.now(UTC).year


def _zone(parts: dict[str, str]) -> tzinfo | None:
    # In a name, "-0100" may as well be a file's number.
    is_offset = parts.get("sign") == "+" or parts.get("colon") == ":" or "utc" in parts
    if "sign" in parts and (is_offset or parts["join"] == "t" or parts.get("tick") == ":"):
        offset = timedelta(hours=int(parts["hours"]), minutes=int(parts.get("minutes", 0)))
        return timezone(offset if parts["sign"] == "+" else -offset)
    return UTC if "utc" in parts or "in_utc" in parts else None
