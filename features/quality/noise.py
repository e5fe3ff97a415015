"""Time too noisy to hear a cough in. docs/evidence/counting.md says how the levels were chosen."""

import numpy as np

from coughsure.features.quality.frames import PER_SECOND, Runs, lengths_s, runs_of
from coughsure.features.samples import Floats

_LEAST_OVER_NOISE_DB = 7  # of a cough's loudest frame
# With too few coughs to go by, a loud one is assumed, and only a loud, lasting noise is held to it.
_LEAST_COUGHS, _ASSUMED_COUGH_DB, _LEAST_ASSUMED_S = 3, -11, 15
_LOUD_DB = _ASSUMED_COUGH_DB - _LEAST_OVER_NOISE_DB
_NOISY_ROOM_DB = -30  # Under this, one or two faint coughs may be false, and are not gone by.
_WINDOW_S, _LEAST_WINDOW_S = 5, 2
_FLOOR_PERCENTILE = 10


def is_loud(power: float) -> bool:
    return bool(power > 10 ** (_LOUD_DB / 10))


def find_noise(levels_db: Floats, cough_frames: Runs, loud_tone_frames: Runs) -> Runs:
    """Stretches whose quietest moments are nearly as loud as this recording's coughs."""
    if len(levels_db) < _LEAST_WINDOW_S * PER_SECOND:
        return np.empty((0, 2), np.intp)
    floors_db = _floors_db(levels_db)
    coughs_db = [_own_db(levels_db[a:b], floors_db[a]) for a, b in cough_frames]
    if len(coughs_db) >= _LEAST_COUGHS:
        return runs_of(floors_db > np.median(coughs_db) - _LEAST_OVER_NOISE_DB)
    limit_db = max(coughs_db, default=_ASSUMED_COUGH_DB) - _LEAST_OVER_NOISE_DB
    is_noisy = floors_db > np.clip(limit_db, _NOISY_ROOM_DB, _LOUD_DB)
    # A codec may have kept little but the tone. Only coughs that are heard show otherwise.
    for first, after in loud_tone_frames:
        is_noisy[first:after] = True
    runs = runs_of(is_noisy)
    return runs[lengths_s(runs) >= min(_LEAST_ASSUMED_S, len(levels_db) / PER_SECOND / 2)]


def _floors_db(levels_db: Floats) -> Floats:
    """For each frame, the background of its window. The last window takes what is left over."""
    size = _WINDOW_S * PER_SECOND
    last = max(len(levels_db) // size - 1, 0) * size
    whole = np.percentile(levels_db[:last].reshape(-1, size), _FLOOR_PERCENTILE, axis=1)
    rest = np.percentile(levels_db[last:], _FLOOR_PERCENTILE)
    return np.append(np.repeat(whole, size), np.full(len(levels_db) - last, rest, whole.dtype))


def _own_db(levels_db: Floats, floor_db: float) -> float:
    """A sound's highest level, without the background's share."""
    floor = 10 ** (floor_db / 10)
    return float(10 * np.log10(max(10 ** (levels_db.max() / 10) - floor, floor / 100)))
