"""Lengths of time and counts, in round words."""

from coughsure.cp_service.library.words import plural as plural

_UNITS_S = {"year": 31_557_600, "day": 86_400, "hour": 3600, "minute": 60}


def length(seconds: float) -> str:
    unit = next((unit for unit, size in _UNITS_S.items() if seconds >= 1.9 * size), "minute")
    return plural(max(1, round(seconds / _UNITS_S[unit])), unit)
