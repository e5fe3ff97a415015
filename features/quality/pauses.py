"""Tells a recording whose pauses were cut out, as a voice-activated recorder does.

Such a recorder stops after a fixed wait in quiet. So no pause is longer, and many are just as long.
"""

import numpy as np

from coughsure.features.quality.frames import PER_SECOND, Flags, Runs, runs_of
from coughsure.features.samples import Floats

# The recorder's own threshold is not known, so every one between these is tried.
_OVER_FLOOR_DB, _MOST_UNDER_PEAK_DB, _UNDER_PEAK_DB, _STEP_DB = 6, 40, 15, 1
_LULL_UNDER_PEAK_DB, _LULL_SHARE = 20, 0.15
# Lengths are in frames.
_LEAST_WAIT, _LONGEST_WAIT = 4, 10 * PER_SECOND
_MANY_WAITS = 10
_LONGEST_WAIT_OF_FEW, _LONGEST_LEAD, _LEAST_BOUT = 7 * PER_SECOND // 2, PER_SECOND, PER_SECOND
# With no even wait, the only sign is a pace that nobody keeps up: a cough every few seconds, and
# no pause longer than this share of the recording, or than the longest here.
_RELENTLESS_COUGH_EVERY, _RELENTLESS_COUGHS = 4 * PER_SECOND, 6
_QUIET_UNDER_PEAK_DB = 35
_RELENTLESS_PAUSE_SHARE, _RELENTLESS_PAUSE = 0.05, 9 * PER_SECOND // 4


def are_pauses_cut(levels_db: Floats, cough_frames: Runs) -> bool:
    floor_db, peak_db = np.percentile(levels_db, (2, 99))
    # A faint, uneven rhythm in the room can pass for waits, but leaves long lulls between coughs.
    lulls = np.diff(runs_of(levels_db < peak_db - _LULL_UNDER_PEAK_DB))
    if lulls.max(initial=0) > max(_LULL_SHARE * len(levels_db), 2 * _LONGEST_WAIT):
        return False
    lowest_db = max(floor_db + _OVER_FLOOR_DB, peak_db - _MOST_UNDER_PEAK_DB)
    thresholds_db = np.arange(lowest_db, peak_db - _UNDER_PEAK_DB, _STEP_DB)
    is_quiet = levels_db < max(floor_db + _OVER_FLOOR_DB, peak_db - _QUIET_UNDER_PEAK_DB)
    return _is_relentless(is_quiet, len(cough_frames)) or any(
        _has_fixed_waits(levels_db < threshold_db, cough_frames[:, 0])
        for threshold_db in thresholds_db
    )


def _is_relentless(is_quiet: Flags, coughs: int) -> bool:
    longest = np.diff(runs_of(is_quiet)).max(initial=0)
    return bool(
        coughs >= max(_RELENTLESS_COUGHS, len(is_quiet) / _RELENTLESS_COUGH_EVERY)
        and longest <= min(_RELENTLESS_PAUSE_SHARE * len(is_quiet), _RELENTLESS_PAUSE)
        and is_quiet.argmin() <= _LONGEST_LEAD
    )


def _has_fixed_waits(is_quiet: Flags, cough_starts: np.ndarray) -> bool:
    lead, tail = int(is_quiet.argmin()), int(is_quiet[::-1].argmin())
    pauses = runs_of(is_quiet[lead : len(is_quiet) - tail]) + lead
    lengths = pauses[:, 1] - pauses[:, 0]
    if len(lengths) < 2:
        return False
    # A sound right at the threshold can join two waits into one, so the very longest may be more.
    wait = np.sort(lengths)[-1 - np.count_nonzero(lengths >= lengths.max() / 3) // 5]
    slack = 1 + wait // 15
    if not _LEAST_WAIT <= wait <= _LONGEST_WAIT or max(lengths.max(), lead, tail) > 3 * wait:
        return False
    waits = pauses[lengths >= wait - slack]
    shorter = np.count_nonzero((wait // 2 <= lengths) & (lengths < wait - slack))
    if len(waits) < 2 or shorter > len(waits) / 2:
        return False
    sounds = waits[1:, 0] - waits[:-1, 1]
    if len(waits) >= _MANY_WAITS and not _is_rhythm(sounds):
        return True
    # Someone who is asked to cough keeps a rhythm too, but not from the file's first moment to its
    # last. A recorder that keeps a moment before each sound splits one wait between the two ends.
    with_coughs = len(np.unique(np.searchsorted(waits[:, 0], cough_starts)))
    return bool(
        with_coughs > max(2, len(waits) / 2)
        and wait <= _LONGEST_WAIT_OF_FEW
        and lead <= min(_LONGEST_LEAD, wait / 2)
        and abs(lead + tail - wait) <= slack
        and (np.median(sounds) >= _LEAST_BOUT or len(waits) >= _MANY_WAITS / 2)
    )


def _is_rhythm(sounds: np.ndarray) -> bool:
    """A clock or a machine has equal pauses too, but its sounds are of one or two lengths."""
    alike = np.convolve(np.bincount(sounds), np.ones(3))
    return bool(alike.max() > 0.4 * len(sounds))
