"""Units of acceleration and time, and how they are told from the numbers when nothing says."""

import numpy as np
from numpy.typing import NDArray

from coughsure.watch_agent.sources.base import SourceError

Doubles = NDArray[np.float64]

GRAVITY = 9.80665
METRES_PER_S2 = {"g": GRAVITY, "m/s2": 1.0, "mg": GRAVITY / 1000, "g/64": GRAVITY / 64}
TICKS_PER_S = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "days": 1 / 86_400}
# Taken only where they are stated or certain, as their rates would pass for those of other units.
_RARE_TICKS_PER_S = {"min": 1 / 60, "h": 1 / 3600, "100ns": 1e7}
TICKS_PER_S |= _RARE_TICKS_PER_S
UNITS = tuple(METRES_PER_S2)
TIME_UNITS = tuple(TICKS_PER_S)

# Narrower than a factor of 1,000, so that at most one unit fits.
_SLOWEST_HZ, _FASTEST_HZ = 1.5, 1200
# 2001 to 2096: a count since 1970 shows its unit by its size.
_EPOCH_S = 1e9, 4e9
# Beyond these steps between readings, a unit is surely wrong.
SHORTEST_STEP_S, _LONGEST_STEP_S = 1e-4, 5
_STEPS_TO_JUDGE = 5
_USUAL_HZ = 5, 500
# The same years in the ticks of Windows, since 1601, and of .NET, since the year 1.
_EPOCHS_100NS = (1.26e17, 1.57e17), (6.31e17, 6.62e17)
_DATE_IN_DAYS = 10_000  # or more


class UnclearTimesError(SourceError):
    """Times that may be in several units, or may only count the rows."""


def typical_step(times: Doubles) -> float:
    """Zero for one instant. Rows in order are not sorted, as a restart would interleave them."""
    steps = np.diff(times)
    forward, backward = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if 10 * min(forward, backward) > max(forward, backward):
        steps = np.diff(np.sort(times))
    steps = np.sort(np.abs(steps[steps != 0]))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 0.0


def ticks_per_s(times: Doubles, stated: str | None) -> float:
    """Of the stated unit, which must give a rate that a sensor can have, or else of the likely."""
    if not stated:
        return TICKS_PER_S[infer_time_units(times)]
    ticks, moments = TICKS_PER_S[stated], np.unique(times)
    if len(moments) > _STEPS_TO_JUDGE:
        # The mean, since readings that are stamped as they arrive come in bursts.
        mean_s, step_s = np.diff(moments).mean() / ticks, typical_step(times) / ticks
        if mean_s < SHORTEST_STEP_S or step_s > _LONGEST_STEP_S:
            raise SourceError(
                f"with times in {stated}, readings would be {step_s:.2g} s apart, which is no "
                f"accelerometer's rate: {_advice(typical_step(times))}"
            )
    return ticks


def infer_time_units(times: Doubles) -> str:
    """The unit that gives a rate at which accelerometers are sampled, or else a date."""
    if not (step := typical_step(times)):
        return "s"  # one instant is time zero in any unit
    possible = _possible_units(step)
    # A sensor's own nanoseconds may be as many, but then their step fits no usual rate in ticks.
    is_ticks = any(first < times[0] < last for first, last in _EPOCHS_100NS)
    if is_ticks and "100ns" in possible:
        return "100ns"
    if "h" in possible and times[0] < _DATE_IN_DAYS and TICKS_PER_S["days"] / step < _USUAL_HZ[0]:
        possible = []  # slow readings in days, or usual ones in hours
    possible = [unit for unit in possible if unit not in _RARE_TICKS_PER_S]
    for unit in possible:
        if unit == "days" or _EPOCH_S[0] < times[0] / TICKS_PER_S[unit] < _EPOCH_S[1]:
            return unit
    for unit in possible:
        # Steps of exactly 1 could be 1 kHz in ms, but are as likely whole seconds or a row count.
        if _SLOWEST_HZ <= TICKS_PER_S[unit] / step <= _FASTEST_HZ and step != 1:
            return unit
    raise UnclearTimesError(f"times step by {step:g}, so their unit is unclear: {_advice(step)}")


def _possible_units(step: float) -> list[str]:
    def fits(unit: str) -> bool:
        step_s = step / TICKS_PER_S[unit]
        if unit in _RARE_TICKS_PER_S:
            return 1 / _USUAL_HZ[1] <= step_s <= 1 / _USUAL_HZ[0]
        return SHORTEST_STEP_S < step_s < _LONGEST_STEP_S

    return list(filter(fits, TICKS_PER_S))


def _advice(step: float) -> str:
    """Each unit with the rate that it means, so that the user can tell which is true."""
    choices = [f"{unit} ({TICKS_PER_S[unit] / step:,.4g} Hz)" for unit in _possible_units(step)]
    if not choices:
        return "export the raw acceleration, with a time for each reading"
    advice = f"give --time-units {' or '.join(choices)}"
    return f"if they only count rows, give --rate-hz alone; else {advice}" if step == 1 else advice


def holds_gravity(vectors: Doubles) -> bool:
    """Whether these readings in m/s², apart from any zeros, include it."""
    sizes = np.linalg.norm(vectors[vectors.any(axis=1)], axis=1)
    return bool(len(sizes) and np.median(sizes) > GRAVITY / 2)


def infer_units(vectors: Doubles, usual: str | None = None) -> str:
    """The unit in which gravity has its known size. Without gravity, the app's `usual` one."""
    size = float(np.median(np.linalg.norm(vectors, axis=1)))
    # Gravity holds its direction from moment to moment; motion alone averages out.
    moments = np.array_split(vectors, max(len(vectors) // 100, 1))
    steady = float(np.median([np.linalg.norm(moment.mean(axis=0)) for moment in moments]))
    if 4 < size < 40:  # no wrist keeps up 4 g
        return "m/s2"
    if 0.8 < size < 2.5 and steady > max(0.5, size / 3):
        return "g"
    if 900 < size < 1200 and steady > size / 3:
        return "mg"
    if usual:
        return usual
    raise SourceError(
        f"acceleration is typically {size:.2g}, which is gravity in none of g, mg and m/s², "
        "so its unit is unclear: give --units g, mg, g/64 or m/s2"
    )
