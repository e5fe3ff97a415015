"""What the encoder reads: mel levels against the loudest sound nearby, so gain does not matter."""

import numpy as np

from coughsure.features.describing.filters import mel_bank
from coughsure.features.describing.frames import HOP, N_FFT, N_MELS, power_spectrogram
from coughsure.features.samples import Floats, Samples

REACH = 24  # frames on either side that set a frame's reference
_HELD = 16
_RANGE_BELS = 6
_RUMBLE_BANDS = 3  # under 160 Hz
_SILENT_BELS = -12


def spectra(samples: Samples) -> Floats:
    """Power every 16 ms, without any offset of the samples. Shape (frames, FFT bins)."""
    power = power_spectrogram(samples, n_fft=N_FFT, hop=HOP)
    power[:, :2] = 0
    return power


def mel_power(spectra: Floats) -> Floats:
    return spectra @ mel_bank(N_FFT, N_MELS)


def bels(power: Floats) -> Floats:
    return np.log10(power + np.float32(1e-20))


def relative_levels(power: Floats) -> Floats:
    """Mel power as levels from 0, which is 60 dB down or silence, to 1. Shape (frames, 64)."""
    levels = bels(power)
    peaks = np.pad(levels[:, _RUMBLE_BANDS:].max(axis=1), REACH, constant_values=_SILENT_BELS)
    held = running_maximum(peaks.clip(_SILENT_BELS), 2 * _HELD + 1)
    width = 2 * (REACH - _HELD) + 1
    reference = np.convolve(held, np.full(width, 1 / width, np.float32), mode="valid")
    levels -= reference[:, None] - _RANGE_BELS
    levels /= _RANGE_BELS
    return levels.clip(0, 1, out=levels)


def running_maximum(values: Floats, width: int) -> Floats:
    """The largest of each `width` values in a row, found by doubling."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        values, covered = np.maximum(values[:-shift], values[shift:]), covered + shift
    return values
