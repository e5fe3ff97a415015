"""Times written as text: ISO 8601, a time of day, or a date as some country spells it."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime

from coughsure.features.support.tables import TableError

DATE_ORDERS = ("dmy", "mdy", "ymd")

_DAY_S = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WRITTEN = re.compile(
    r"(?:(?:(?P<days>\d+) days?|(?P<date>\w{1,9}[-/. ]+\w{1,9}[-/., ]+\d{1,4}))[.,]?[ T_]+)?"
    r"(?P<h>\d\d?)(?P<tick>:|(?(date)[-.]|:))(?P<m>\d\d)(?P=tick)(?P<s>\d\d)"
    r"(?:[.,](?P<fraction>\d+)|[-:](?P<ms>\d{1,3}))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:Z|UTC|GMT)?(?:(?P<off_h>[-+]\d\d?):?(?P<off_m>\d\d)?)?",
    re.IGNORECASE,
)
# How a spreadsheet saves any time that has a fraction of a second.
_MINUTES = re.compile(r"(\d+):([0-5]\d[.,]\d+)")
# 20260301231000.020 and 20260301_231000020, which as numbers would leap at each minute.
_COMPACT = re.compile(
    r"(20\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])[T_ -]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)"
    r"(?:[.,_](\d+)|(\d{3}))"
)
# A weekday, and a zone's name: `[Europe/London]`, `(British Summer Time)` or `CEST`.
_NAMES = re.compile(
    r"^(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +|(?<=.)\s*(?:\[[^][]*\]|\([^()]*\)\D*$)"
    r"| (?:[A-Z]{3,5}|[A-Z][A-Za-z]+/[\w/-]+|[A-Z][A-Za-z. ]+ Time)$"
)
_UNSET = re.compile(r"0|0000-00-00.*")  # before a logger's clock is set
_YEAR_LAST = re.compile(r"([A-Za-z]{3} +\d\d?) (\d\d:[\d:.]+)(?: [A-Z]\S+)? (\d{4})")


def is_written(text: str) -> bool:
    return bool(re.search(r":|\dT\d|\d-\d", text) or _COMPACT.fullmatch(text))


class WrittenTimes:
    """Reads one file's times, in order, as seconds from an origin that they share.

    So the order of day and month matters only once the date changes, and the next day shows it.
    """

    def __init__(self, date_order: str | None = None) -> None:
        self.latest_s: float | None = None
        self._orders = (date_order,) if date_order else DATE_ORDERS
        self._first: dict[str, int] = {}  # the first date, in each order that is still possible
        self._date, self._day, self._first_day = "", 0, 0

    def seconds(self, text: str) -> float:
        text = text.strip()
        if not (text[:1].isdigit() and text[-1:].isdigit()):
            text = _NAMES.sub("", text).strip("[]")
        if text[:8].isdigit() and (compact := _COMPACT.fullmatch(text)):
            text = compact.expand(r"\1-\2-\3T\4:\5:\6.\7\8")
        if not self._first or "ymd" in self._first:
            with suppress(ValueError):
                moment = datetime.fromisoformat(text)
                return (moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)).total_seconds()
        if _UNSET.fullmatch(text):
            return math.nan
        if minutes := _MINUTES.fullmatch(text):
            return self._nearest(int(minutes[1]) * 60 + float(minutes[2].replace(",", ".")), 3600)
        match = _WRITTEN.fullmatch(text) or _WRITTEN.fullmatch(_YEAR_LAST.sub(r"\1 \3 \2", text))
        if not match:
            raise ValueError(text)
        time_s = _time_of_day_s(match)
        if not (match["date"] or match["days"]):
            return self._nearest(time_s, _DAY_S)
        self.latest_s = time_s + int(match["days"] or self._days(match["date"])) * _DAY_S
        return self.latest_s

    def _nearest(self, time_s: float, period_s: int) -> float:
        """The day or the hour that a time leaves out is the one nearest to the row before."""
        if self.latest_s is not None:
            time_s += round((self.latest_s - time_s) / period_s) * period_s
        self.latest_s = time_s
        return time_s

    def _days(self, text: str) -> int:
        if text == self._date:
            return self._day
        days = _readings_of(text, self._orders)
        if not self._first and days:
            self._first, self._first_day = days, next(iter(days.values()))
        days = {
            order: self._first_day + days[order] - first
            for order, first in self._first.items()
            if order in days
        }
        if len(set(days.values())) > 1:
            days = {order: day for order, day in days.items() if abs(day - self._day) <= 1}
            if len(set(days.values())) != 1:
                raise TableError(
                    f"the date goes from {self._date} to {text}, which may be day or month first: "
                    "give --date-order dmy or mdy"
                )
        if not days:
            raise ValueError(text)
        self._first = {order: self._first[order] for order in days}
        self._date, self._day = text, next(iter(days.values()))
        return self._day


def _time_of_day_s(match: re.Match[str]) -> float:
    part = match.groupdict("0")
    hours = int(part["h"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] in "pP")
    offset_s = abs(int(part["off_h"])) * 3600 + int(part["off_m"]) * 60
    time_s = hours * 3600 + int(part["m"]) * 60 + float(f"{part['s']}.{part['fraction']}")
    return time_s + int(part["ms"]) / 1000 + (offset_s if "-" in part["off_h"] else -offset_s)


def _readings_of(text: str, orders: tuple[str, ...]) -> dict[str, int]:
    """Days since 1970, in each order that makes the text a date."""
    parts, days = re.findall(r"\d+|[a-z]+", text.lower()), {}
    for order in ("ymd",) if len(parts[0]) == 4 and parts[0].isdigit() else orders:
        with suppress(ValueError):
            part = dict(zip(order, parts, strict=True))
            month = int(part["m"]) if part["m"].isdigit() else _MONTHS.index(part["m"][:3]) + 1
            year = int(part["y"]) + (2000 if len(part["y"]) <= 2 else 0)
            days[order] = (date(year, month, int(part["d"])) - _EPOCH.date()).days
    return days
