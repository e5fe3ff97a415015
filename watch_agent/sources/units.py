"""Units of acceleration and time, and how they are told from the numbers when nothing says."""

import numpy as np
from numpy.typing import NDArray

from coughsure.watch_agent.sources.base import SourceError

Doubles = NDArray[np.float64]

GRAVITY = 9.80665
METRES_PER_S2 = {"g": GRAVITY, "m/s2": 1.0, "mg": GRAVITY / 1000, "g/64": GRAVITY / 64}
TICKS_PER_S = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
UNITS = tuple(METRES_PER_S2)
TIME_UNITS = tuple(TICKS_PER_S)

# Narrower than a factor of 1,000, so that at most one unit fits.
_SLOWEST_HZ, _FASTEST_HZ = 1.5, 1200
# 2001 to 2096: a count since 1970 shows its unit by its size.
_EPOCH_S = 1e9, 4e9


def infer_time_units(times: Doubles) -> str:
    """The unit that gives a rate at which accelerometers are sampled, or else a date."""
    steps = np.diff(np.sort(times))
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return "s"  # one instant is time zero in any unit
    step = steps[(len(steps) - 1) // 2]
    for unit, ticks in TICKS_PER_S.items():
        if _EPOCH_S[0] < times[0] / ticks < _EPOCH_S[1] and 1e-4 < step / ticks < 5:
            return unit
    for unit, ticks in TICKS_PER_S.items():
        # Steps of exactly 1 could be 1 kHz in ms, but are as likely whole seconds or a row count.
        if _SLOWEST_HZ <= ticks / step <= _FASTEST_HZ and step != 1:
            return unit
    raise SourceError(
        f"times step by {step:g}, so their unit is unclear: give --time-units s, ms, us or ns"
    )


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
