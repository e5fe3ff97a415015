"""Filter banks. They equal librosa's, which takes seconds to start and so stays in the tests."""

from functools import cache

import numpy as np

from coughsure.features.samples import SAMPLE_RATE, Floats

# Slaney's mel scale is linear up to 1 kHz, which is mel 15, and logarithmic above.
_KNEE_HZ, _KNEE_MEL, _LOG_STEP = 1000.0, 15.0, np.log(6.4) / 27
_C0_HZ = 440 / 16 * 2 ** (-9 / 12)


@cache
def mel_bank(n_fft: int, n_mels: int, rate: int = SAMPLE_RATE) -> Floats:
    """Triangles of unit area from 0 Hz to half the rate. Shape (FFT bins, n_mels)."""
    mels = np.linspace(0, _KNEE_MEL + np.log(rate / 2 / _KNEE_HZ) / _LOG_STEP, n_mels + 2)
    edges = _KNEE_HZ * np.where(
        mels < _KNEE_MEL, mels / _KNEE_MEL, np.exp(_LOG_STEP * (mels - _KNEE_MEL))
    )
    low, centre, high = edges[:-2], edges[1:-1], edges[2:]
    hz = np.fft.rfftfreq(n_fft, 1 / rate)[:, None]
    triangles = np.minimum((hz - low) / (centre - low), (high - hz) / (high - centre)).clip(0)
    return (triangles * 2 / (high - low)).astype(np.float32)


@cache
def chroma_bank(n_fft: int) -> Floats:
    """Weights of the 12 pitch classes from C, at concert tuning. Shape (FFT bins, 12)."""
    semitones = 12 * np.log2(np.arange(1, n_fft // 2 + 2) * SAMPLE_RATE / n_fft / _C0_HZ)
    semitones = np.append(semitones[0] - 18, semitones)  # 0 Hz has no pitch: put it far below
    widths = np.diff(semitones).clip(1)[:, None]
    semitones = semitones[:-1, None]
    offsets = (semitones - np.arange(12) + 6) % 12 - 6
    bumps = np.exp(-2 * (offsets / widths) ** 2)
    bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
    octaves_from_a5 = semitones / 12 - 5.75
    return (bumps * np.exp(-0.5 * (octaves_from_a5 / 2) ** 2)).astype(np.float32)


@cache
def cosine_bank(n_bands: int, n_terms: int) -> Floats:
    """The orthonormal DCT-II, which turns log mel levels into MFCC. Shape (n_bands, n_terms)."""
    bank = np.cos(np.pi * (np.arange(n_bands)[:, None] + 0.5) * np.arange(n_terms) / n_bands)
    return (bank / np.linalg.norm(bank, axis=0)).astype(np.float32)


@cache
def hann_window(length: int) -> Floats:
    return np.hanning(length + 1)[:-1].astype(np.float32)
