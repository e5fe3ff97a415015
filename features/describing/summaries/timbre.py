"""The shape of the spectrum: statistics of MFCC, chroma and zero-crossing rate."""

import numpy as np

from coughsure.features.describing.frames import Frames
from coughsure.features.describing.summaries.arrays import (
    change,
    mean_and_deviation,
    upper_triangle,
)
from coughsure.features.samples import Floats


def summarise(frames: Frames, weights: Floats) -> list[Floats]:
    values = np.column_stack([frames.mfcc, 100 * frames.zcr, frames.level_db])
    steps = change(values, 2)
    mean, deviation = mean_and_deviation(values, weights)
    return [
        mean,
        np.log(deviation + 0.1),
        np.log(np.sqrt(weights @ np.square(steps)) + 0.1),
        # Sorted, chroma says how tonal the sound is whatever its pitch.
        weights @ np.sort(frames.chroma, axis=1)[:, :-1:2],
        np.sort(weights @ frames.chroma)[1::2],
        _log_covariance(np.hstack([values[:, :7], steps[:, :5]]), weights),
    ]


def _log_covariance(values: Floats, weights: Floats) -> Floats:
    """The upper triangle of the covariance's matrix logarithm."""
    centred = values - weights @ values
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred + np.eye(values.shape[1]))
    return upper_triangle((axes * np.log(variances)) @ axes.T)
