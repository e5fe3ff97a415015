"""Short-time spectra of many channels at once. SciPy's are slower, as they work in float64."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from coughsure.features.describing.filters import hann_window
from coughsure.features.samples import Floats, Samples

Spectra = NDArray[np.complexfloating[Any, Any]]

UPSAMPLING = 16


def analyse(samples: Samples, frame: int) -> Spectra:
    """Frames that overlap by half. Shape (..., frames, bins)."""
    padded = np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(frame // 2, frame)])
    frames = sliding_window_view(padded, frame, axis=-1)[..., :: frame // 2, :]
    return fft.rfft(frames * np.sqrt(hann_window(frame)))


def synthesise(spectra: Spectra, length: int) -> Samples:
    """The inverse of `analyse`."""
    hop = spectra.shape[-1] - 1
    frames = fft.irfft(spectra) * np.sqrt(hann_window(2 * hop))
    halves = frames[..., 1:, :hop] + frames[..., :-1, hop:]
    return halves.reshape(*spectra.shape[:-2], -1)[..., :length]


def power_of(spectra: Spectra) -> Floats:
    return np.square(spectra.real) + np.square(spectra.imag)


def phase_only(spectra: Spectra) -> Spectra:
    return spectra * (1 / np.abs(spectra).clip(1e-30))


def correlation(cross_spectra: Spectra) -> Floats:
    """At lags of 1/`UPSAMPLING` of a sample. Index -1 is the first negative lag."""
    return fft.irfft(cross_spectra, 2 * (cross_spectra.shape[-1] - 1) * UPSAMPLING)
