"""A recording's true length, as a person types it. Standard library only."""

import re

from coughsure.features.support.errors import CoughsureError

_NUMBER = r"(\d{1,6}(?:[.,]\d+)?)"
_WITH_UNITS = re.compile(
    rf"(?:{_NUMBER}(?:h|hrs?|hours?))?(?:{_NUMBER}(?:m|mins?|minutes?))?"
    rf"(?:{_NUMBER}(?:s|secs?|seconds?)?)?",
    re.ASCII,
)
_AS_A_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_HOURS_AND_MINUTES = re.compile(r"(\d{1,2})h([0-5]\d)()", re.ASCII)


def parse_length(text: str) -> float:
    """Seconds, from such as "7h 30min", "7:30", "7.5 hours" or "30s". A bare number is seconds."""
    bare = "".join(text.lower().split())
    for form in (_AS_A_CLOCK, _HOURS_AND_MINUTES, _WITH_UNITS):
        if bare and (match := form.fullmatch(bare)):
            hours, minutes, seconds = (
                float(part.replace(",", ".") or 0) for part in match.groups("")
            )
            return 3600 * hours + 60 * minutes + seconds
    raise CoughsureError("the true length must be such as 8h, 7h30min or 45s")
