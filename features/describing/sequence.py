"""The short sequence of frames that DTW compares."""

import numpy as np

from coughsure.features.describing.frames import Frames
from coughsure.features.describing.summaries.arrays import change, pool
from coughsure.features.samples import Floats

STEPS = 32
_BANDS = 4
# Higher cepstral coefficients are smaller by nature, and would otherwise count for little.
_MFCC_FACTORS = np.r_[1 / 120, np.sqrt(np.arange(1, 13)) / 60]


def dtw_sequence(frames: Frames) -> Floats:
    """The whole excerpt in steps that each hold as much sound. Shape (32 steps, 34 values).

    Each step has 13 MFCC, four ranks of the sorted chroma and the zero-crossing rate. Then, for
    each of four bands, how much the level varies across frequency, from frame to frame, over
    eight frames, and as a whole. The factors set what each counts for.
    """
    levels = frames.mel_db
    flux = change(levels, 1)
    variations = (np.diff(levels, 2, axis=1)[:, :60], flux, change(levels, 8))
    values = np.column_stack(
        [
            frames.mfcc[:, :13] * _MFCC_FACTORS,
            # Sorted, chroma says how tonal the sound is whatever its pitch.
            np.sort(frames.chroma, axis=1)[:, 1:11:3] * 1.5,
            frames.zcr * 5,
            *(np.log(pool(np.abs(variation), _BANDS) + 1) * 1.5 for variation in variations),
            np.log(np.abs(pool(flux, _BANDS)) + 0.5),
        ]
    )
    return _shares(frames.level_db).astype(np.float32) @ values.astype(np.float32)


def _shares(level_db: Floats) -> Floats:
    """Each frame's share of each step. Shape (steps, frames), with rows that sum to 1.

    Time passes only while there is sound. On an even clock, DTW would mostly compare silences.
    """
    loudness = ((level_db + 40) / 20).clip(0, 1) + 10 ** (level_db / 20)
    clock = np.r_[0, loudness.cumsum()] * (STEPS / loudness.sum())
    return np.diff((clock - np.arange(STEPS)[:, None]).clip(0, 1), axis=1)
