"""The one form that audio takes inside coughsure: mono float32 at 16 kHz, full scale at 1."""

import numpy as np
from numpy.typing import NDArray

from coughsure.features.support.errors import AudioError

Samples = NDArray[np.float32]
Floats = NDArray[np.floating]

SAMPLE_RATE = 16_000
MIN_CLIP_S = 0.1
MAX_CLIP_S = 120.0
# Room for the longest clip as 96 kHz, 24-bit stereo.
MAX_CLIP_BYTES = 100_000_000
# Under half a step of 20-bit audio: only a dead or muted microphone is this quiet.
SILENCE_LEVEL = 1e-6


class Gap(np.ndarray[tuple[int], np.dtype[np.float32]]):
    """A block of silence that stands for time in which nothing was recorded."""


def check_clip(samples: Samples) -> None:
    """Refuse samples that would give finite but meaningless features."""
    if samples.ndim != 1:
        raise AudioError(f"expected mono samples, got an array of shape {samples.shape}")
    duration_s = len(samples) / SAMPLE_RATE
    if duration_s < MIN_CLIP_S:
        raise AudioError(f"too short: {duration_s:.3f} s, and a clip needs {MIN_CLIP_S} s")
    if duration_s > MAX_CLIP_S:
        raise AudioError(f"too long: a clip may last at most {MAX_CLIP_S:.0f} s")
    if not np.isfinite(samples).all():
        raise AudioError("damaged: some samples are not finite numbers")
    if np.ptp(samples) < SILENCE_LEVEL:
        raise AudioError("silent: the recording holds no sound")
