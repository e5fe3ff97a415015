"""The features of Uwaoma and Mansingh (2017) for wheeze and stridor, over a whole clip."""

import numpy as np

from coughsure.features.describing.frames import centroid_and_bandwidth, windows
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples, check_clip

_RATE = SAMPLE_RATE // 2
_FRAME = 1024  # 128 ms
_HOP = _FRAME // 8
_FILTER_REACH = 20
_ALPHA = 0.5
_TINY = 1e-20


def uwaoma_fields(samples: Samples) -> dict[str, Floats]:
    """Thirteen values. First the means over frames of RMS, ZCR, centroid and bandwidth in kHz,
    and flux, then their variances. Then AMR, which is the share of frames above half the mean
    RMS, peak RMS over the mean, and mean-crossing irregularity.

    Mean RMS, the variances and the peak span orders of magnitude, so they are logarithms.
    The mean and variance of RMS change with gain.
    """
    check_clip(samples)
    sound = _halve_rate(samples - samples.mean(dtype=float))
    # Flux needs two frames.
    padded = np.pad(sound, (0, max(_FRAME + _HOP - len(sound), 0)))
    frames = windows(padded, _FRAME, _HOP)
    rms = np.sqrt(np.square(frames).mean(axis=1)) + _TINY
    others = [np.diff(frames < 0).sum(axis=1) / _FRAME, *_spectral_tracks(frames)]
    summary = [
        np.log(rms.mean()),
        *(track.mean() for track in others),
        *(np.log(track.var() + _TINY) for track in (rms, *others)),
        np.mean(rms > _ALPHA * rms.mean()),
        np.log(rms.max() / rms.mean()),
        _crossing_irregularity(sound),
    ]
    return {"summary": np.array(summary)}


def _halve_rate(samples: Floats) -> Floats:
    """As SciPy's `resample_poly`, which the watch does not have."""
    offsets = np.arange(-_FILTER_REACH, _FILTER_REACH + 1)
    taps = np.sinc(offsets / 2) * np.kaiser(len(offsets), 5)
    return np.convolve(samples, taps / taps.sum(), mode="same")[::2]


def _spectral_tracks(frames: Floats) -> list[Floats]:
    """Centroid, bandwidth, and flux: the squared change in a spectrum that sums to 1."""
    khz = np.fft.rfftfreq(_FRAME, 1000 / _RATE)
    magnitude = np.abs(np.fft.rfft(frames * np.hamming(_FRAME + 1)[:-1]))
    shares = magnitude / (magnitude.sum(axis=1, keepdims=True) + _TINY)
    centroid, bandwidth = centroid_and_bandwidth(shares, khz)
    return [centroid, bandwidth, np.square(np.diff(shares, axis=0)).sum(axis=1)]


def _crossing_irregularity(sound: Floats) -> float:
    """The deviation of the gaps between crossings of the mean, over their mean: 0 for a tone."""
    gaps = np.diff(np.flatnonzero(np.diff(sound < sound.mean())))
    return float(gaps.std() / gaps.mean()) if len(gaps) else 0.0
