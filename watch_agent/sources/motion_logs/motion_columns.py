"""Finds time and acceleration among the columns of a motion file, by their names."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_TIME_UNITS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msec|millis|milliseconds?",
    "us": "us|μs|usec|micros|microseconds?",
    "ns": "ns|nsec|nanos|nanoseconds?",
    "min": "mins?|minutes",
    "h": "h|hrs?|hours",
    "days": "days",
}
_ANY_UNIT = "|".join(f"(?P<{unit}>{spellings})" for unit, spellings in _TIME_UNITS.items())
_TIME = re.compile(
    r"(unix|epoch|utc|iso|sensor|elapsed|relative|logging|accelerometer|motion)?"
    r"(t|ts|(date)?time(stamp)?s?|epoch)?"
    rf"(elapsed|utc|iso|8601|txt|sincereboot|since1970)*(?:in)?(?:{_ANY_UNIT})?(elapsed)?"
)
_PARTS_OF_A_TIME = {"h", "hr", "hrs", "min", "mins"}  # or a heart rate, or a least value
# Any other name that a clock may have. Only the rows can show that it is one.
_CLOCK = re.compile(
    r"time|stamp|clock|epoch|millis|micros|nanos|date|julian|^m?jd$|^day$|dayofyear"
)
_UNIT_AT_END = re.compile(rf"[\W_](?:{_ANY_UNIT})\W*$")
# In order of preference, where a file holds several sensors.
_SENSORS = (
    "(total|raw|accelerometer)?(acc|accel|acceleration|accelerometer)",
    "gf|gforce",
    "a",
    "",
    "(linear|lin|user|motionuser)(acc|accel|acceleration|accelerometer)",
)
_UNITS = {None: None, "g": "g", "mg": "mg", "millig": "mg"}
_AXIS_UNIT = r"(?:axis)?(?P<unit>g|mg|millig|ms2|mss|mps2)?"


class Columns(NamedTuple):
    indices: tuple[int, ...]  # time, x, y, z, then gravity's x, y, z if the file has them
    time_units: str | None
    units: str | None
    usual_units: str | None  # what the app that writes such headers uses when it does not say


def find_columns(header: Sequence[str], time_units: str | None = None) -> Columns | None:
    names = _plain(header)
    clocks, acceleration = find_clocks(header, time_units), _find_acceleration(names)
    if not clocks or not acceleration:
        return None
    time = clocks[0]
    axes, units = acceleration
    gravity, _ = _find_axes(names, "grav|gravity|motiongravity") or ((), None)
    sensor_logger = "secondselapsed" in names and names[axes[0]] == "x"
    physics_toolbox = "at" in names and names[axes[0]] == "ax"
    usual = "m/s2" if sensor_logger or physics_toolbox else None
    if "devicelocation" in names:  # Sensor Logger's headphones
        usual = "g"
    return Columns((time[0], *axes, *gravity), time[1], units, usual)


def find_axes_alone(header: Sequence[str]) -> Columns | None:
    """For a file with no times, whose index is then that of x."""
    if not (acceleration := _find_acceleration(_plain(header))):
        return None
    axes, units = acceleration
    return Columns((axes[0], *axes), None, units, None)


def find_clocks(header: Sequence[str], wanted: str | None = None) -> list[tuple[int, str | None]]:
    """The index and the stated unit of each column that may hold the time, the likeliest first."""
    usual, others = [], []
    for index, name in enumerate(_plain(header)):
        if name in _PARTS_OF_A_TIME:
            continue
        if name and (match := _TIME.fullmatch(name)):
            usual.append((index, _unit_in(match)))
        elif _CLOCK.search(name):
            others.append((index, _unit_in(_UNIT_AT_END.search(header[index].lower()))))
    # A column that states its unit is the safest, unless the user has named another unit.
    usual.sort(key=lambda time: (wanted not in (None, time[1] or wanted), not time[1]))
    return usual + others


def is_clock_name(name: str) -> bool:
    """Whether the name leaves no doubt that its column holds the time."""
    return bool(name and _TIME.fullmatch(_plain([name])[0]))


def missing_columns(header: Sequence[str]) -> list[str]:
    names = _plain(header)
    missing = [] if find_clocks(header) else ["time"]
    if not _find_acceleration(names):
        by_sensor = ([a for a in "xyz" if not _find_axis(names, s, a)] for s in _SENSORS)
        fewest = min(by_sensor, key=len)
        missing += fewest
    return missing


def _plain(header: Sequence[str]) -> list[str]:
    """`Acceleration x (m/s²)` becomes `accelerationxms2`."""
    return [re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower()) for name in header]


def _unit_in(match: re.Match[str] | None) -> str | None:
    return next((unit for unit in _TIME_UNITS if match and match[unit]), None)


def _find_acceleration(names: list[str]) -> tuple[tuple[int, ...], str | None] | None:
    return next(filter(None, (_find_axes(names, sensor) for sensor in _SENSORS)), None)


def _find_axes(names: list[str], sensor: str) -> tuple[tuple[int, ...], str | None] | None:
    axes = [found for axis in "xyz" if (found := _find_axis(names, sensor, axis))]
    if len(axes) < 3:
        return None
    return tuple(index for index, _ in axes), axes[0][1]


def _find_axis(names: list[str], sensor: str, axis: str) -> tuple[int, str | None] | None:
    pattern = f"(?:(?:{sensor}){axis}|{axis}(?:{sensor})){_AXIS_UNIT}"
    for index, name in enumerate(names):
        if match := re.fullmatch(pattern, name):
            return index, "g" if name.startswith("gf") else _UNITS.get(match["unit"], "m/s2")
    return None
