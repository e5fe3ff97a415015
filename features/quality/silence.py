"""Digital silence: what a dead or muted microphone gives, and what a noise gate leaves."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from coughsure.features.quality.frames import PER_SECOND, Flags, Runs, lengths_s, runs_of
from coughsure.features.samples import Floats

_SILENT_DB = -120
# Dither, and what some codecs make of zeros. A very quiet room is as faint, but is so all along.
_RESIDUE_DB, _UNDER_BACKGROUND_DB = -86, 10
_STEADY_S, _STEADY_DB = 3, 6
# A phone's noise suppression leaves seconds of zeros between sounds, but never a background.
_LEAST_S, _LEAST_BESIDE_BACKGROUND_S = 10, 2
_GATED_SOUND_S, _LEAST_SHUT_S = 15, 0.5  # A gate also shuts for a moment between sounds.


def find_silences(levels_db: Floats) -> Runs:
    """The stretches that are too long to be a pause, or the whole if it is all silent."""
    is_silent = levels_db < _SILENT_DB
    if is_silent.all():
        return runs_of(is_silent)
    is_silent[_residue_start(levels_db) :] = True
    runs = runs_of(_without_blips(is_silent, levels_db))
    least_s = _LEAST_BESIDE_BACKGROUND_S if _has_background(levels_db) else _LEAST_S
    return runs[lengths_s(runs) >= least_s]


def is_gated(silences: Runs, levels_db: Floats) -> bool:
    """Whether sound comes back only in bursts, which the recorder must have chosen to keep."""
    comes_back = bool((silences[:, 1] < len(levels_db)).any())
    is_late_start = len(silences) == 1 and silences[0, 0] == 0
    if not comes_back or is_late_start:
        return False
    zeros = runs_of(levels_db < _SILENT_DB)
    is_sound = np.ones(len(levels_db), bool)
    for first, after in (*silences, *zeros[lengths_s(zeros) >= _LEAST_SHUT_S]):
        is_sound[first:after] = False
    sounds_s = lengths_s(runs_of(is_sound))
    return bool(len(sounds_s) and np.median(sounds_s) < _GATED_SOUND_S)


def _residue_start(levels_db: Floats) -> int:
    """From where the recording is, to its end, far fainter than its background ever was."""
    start = int(np.flatnonzero(levels_db > _RESIDUE_DB).max(initial=-1)) + 1
    if 0 < start < len(levels_db):
        background_db = np.percentile(levels_db[:start], 10)
        if np.median(levels_db[start:]) < background_db - _UNDER_BACKGROUND_DB:
            return start
    return len(levels_db)


def _has_background(levels_db: Floats) -> bool:
    if len(levels_db) < _STEADY_S * PER_SECOND:
        return False
    rows = sliding_window_view(levels_db, _STEADY_S * PER_SECOND)[:: PER_SECOND // 2]
    low, high = rows.min(axis=1), rows.max(axis=1)
    return bool(((low > _RESIDUE_DB) & (high - low < _STEADY_DB)).any())


def _without_blips(is_silent: Flags, levels_db: Floats) -> Flags:
    """Taking away an offset leaves a faint step between two blocks of silence."""
    between = np.pad(is_silent[:-2] & is_silent[2:], 1)
    return is_silent | (between & (levels_db < _RESIDUE_DB))
