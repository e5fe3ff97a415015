"""Stretches of 50 ms frames, and the times that they stand for."""

import numpy as np
from numpy.typing import NDArray

from coughsure.features.event_finding.gate import FRAME
from coughsure.features.samples import SAMPLE_RATE, Floats

PER_SECOND = SAMPLE_RATE // FRAME

Flags = NDArray[np.bool_]
Runs = NDArray[np.intp]  # each row is a first frame and the frame after the last


def runs_of(flags: Flags) -> Runs:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def lengths_s(runs: Runs) -> Floats:
    return (runs[:, 1] - runs[:, 0]) / PER_SECOND
