"""Numbers, times and changes in plain words. Each is a template filter."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from coughsure.cp_service.model.counting.change import Change
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.reports.changes.comparison import Dates, Side
from coughsure.cp_service.reports.totals.summary import SETS_CAVEAT, Period
from coughsure.cp_service.store.tables import Mode

Range = tuple[float, float]

_RESPONSES = {
    "shown": "A response is shown{}: the fall is 30% or more.",
    "ruled out": "A response is ruled out: any fall is under 30%.",
    "open": "A response is still open{}: a fall of 30% is neither shown nor ruled out.",
}
_RESPONSE_TAGS = {
    "shown": ("Response shown", "Response so far"),
    "ruled out": ("Response ruled out", "No response so far"),
    "open": ("Still open", "Open so far"),
}
_MINUS = "\N{MINUS SIGN}"
_LARGEST_RISE = 10.0  # From almost no coughs, a rise has no useful upper end.


def span(ends: Range | None, decimals: int = 0) -> str:
    if ends is None:
        return "unknown"
    low, high = (f"{end:,.{decimals}f}" for end in ends)
    return low if low == high else f"{low}\N{EN DASH}{high}"


def about(figure: Estimate | None, decimals: int = 0) -> str:
    return "unknown" if figure is None else f"{figure.estimate:,.{decimals}f}"


def interval(figure: Estimate | None, decimals: int = 0) -> str:
    return span(figure and (figure.low, figure.high), decimals)


def estimated(figure: Estimate | None, decimals: int = 0) -> str:
    return f"{about(figure, decimals)} ({interval(figure, decimals)})" if figure else "unknown"


def counted(period: Period, sounds: str) -> str:
    """Hearing nothing is a count of zero only if something was listening."""
    return span(getattr(period, sounds) if period.monitored_hours else None)


def found(figure: Estimate | None) -> str:
    """The counted and corrected number, for sounds that are too rare to estimate usefully."""
    if figure is None:
        return "unknown"
    return f"{figure.counted:,.0f}" if figure.counted else "none found"


def on_the_count(caveats: Sequence[str]) -> list[str]:
    return [caveat for caveat in caveats if caveat != SETS_CAVEAT]


def on_the_sets(caveats: Sequence[str]) -> list[str]:
    """Those about clear and possible sounds, which belong under Details."""
    return [caveat for caveat in caveats if caveat == SETS_CAVEAT]


def change_sentence(change: Change | None, when: str) -> str:
    """It says "fell" or "rose" only if the whole interval does."""
    if change is None:
        return f"Not enough to say how coughs changed {when}"
    estimate, low, high = (
        f"{100 * abs(end):,.0f}" for end in (change.estimate, change.low, change.high)
    )
    is_boundless = change.high > _LARGEST_RISE
    if change.high < 0:
        return f"Coughs fell {estimate}% ({high} to {low}%) {when}"
    if change.low > 0 and is_boundless:
        return f"Coughs rose by at least {low}% {when}"
    if change.low > 0:
        return f"Coughs rose {estimate}% ({low} to {high}%) {when}"
    more = "many times" if is_boundless else f"{high}%"
    return f"No clear change in coughs ({low}% fewer to {more} more) {when}"


def response_words(response: str, is_so_far: bool = False) -> str:
    if is_so_far and response == "ruled out":  # A treatment may take its whole course to work.
        return "No response so far: any fall is under 30%."
    return _RESPONSES[response].format(" so far" if is_so_far else "")


def response_tag(response: str, is_so_far: bool) -> str:
    final, so_far = _RESPONSE_TAGS[response]
    return so_far if is_so_far else final


def signed(share: float) -> str:
    if share > _LARGEST_RISE:
        return "over +1,000%"
    size = f"{100 * abs(share):,.0f}"
    return "0%" if size == "0" else f"{'+' if share > 0 else _MINUS}{size}%"


def trigger_share(modes: Sequence[Mode]) -> str:
    """How much of a rate comes from trigger mode, which undercounts. Empty if none does."""
    if Mode.TRIGGER not in modes:
        return ""
    return "Partly trigger mode" if Mode.LISTEN in modes else "Trigger mode"


def ago(instant: datetime | None) -> str:
    if instant is None:
        return "never"
    seconds = (datetime.now(UTC) - instant).total_seconds()
    for unit, length_s in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if (number := int(seconds // length_s)) >= 1:
            return f"{number} {unit}{'s' * (number > 1)} ago"
    return "just now"


def day_name(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def dates(period: Dates | Side) -> str:
    if period.first == period.last:
        return day_name(period.last)
    return " to ".join(f"{day.day} {day:%b}" for day in (period.first, period.last))


def local(instant: datetime, zone: str, pattern: str = "%d %b %Y, %H:%M %Z") -> str:
    return instant.astimezone(ZoneInfo(zone)).strftime(pattern)


def percent(share: float) -> str:
    return f"{round(100 * share, 1):g}%"


FILTERS: dict[str, Callable[..., str | list[str]]] = {
    words.__name__: words
    for words in (
        *(span, about, interval, estimated, counted, trigger_share),
        *(response_words, ago, day_name, dates, local, percent),
        *(found, on_the_count, on_the_sets, response_tag, signed),
    )
}
