"""Simulated sneezes in real voices, because the recordings that may train hold only two dozen."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from coughsure.features.samples import SAMPLE_RATE, Floats, Samples


def sneezed(voice: Samples, rng: Generator) -> Samples:
    """Perhaps an "ah", then a hiss that runs into the raised voice."""
    hiss = _hiss(_length(rng, 0.1, 0.3), rng)
    tail = _vowel(voice, _length(rng, 0.1, 0.35), rng)
    tail *= np.minimum(np.arange(len(tail)) / 300, 1) * np.linspace(1, 0, len(tail))
    start = int(len(hiss) * rng.uniform(0.35, 0.7))
    sound = np.pad(hiss, (0, max(0, start + len(tail) - len(hiss))))
    sound[start : start + len(tail)] += tail * 10 ** (rng.uniform(-14, 6) / 20)
    if rng.random() < 0.5:
        intake = _vowel(voice, _length(rng, 0.07, 0.16), rng)
        intake *= signal.windows.tukey(len(intake), 0.5) * 10 ** (rng.uniform(-12, 0) / 20)
        sound = np.concatenate([intake, np.zeros(_length(rng, 0.02, 0.07)), sound])
    return sound.astype(np.float32)


def _length(rng: Generator, least_s: float, most_s: float) -> int:
    return int(rng.uniform(least_s, most_s) * SAMPLE_RATE)


def _hiss(length: int, rng: Generator) -> Floats:
    hz = np.fft.rfftfreq(length, 1 / SAMPLE_RATE)[:, None]
    peaks_hz = rng.uniform([1800, 3500], [3500, 6500])
    gains = rng.uniform(0.4, 1, 2) / (
        1 + ((hz - peaks_hz) / (rng.uniform(0.1, 0.3) * peaks_hz)) ** 2
    )
    hiss = np.fft.irfft(np.fft.rfft(rng.normal(size=length)) * gains.sum(axis=1), length)
    corners = 0, _length(rng, 0.008, 0.04), 0.4 * length, length
    return hiss / hiss.std() * np.interp(np.arange(length), corners, [0, 1, 1, 0])


def _vowel(voice: Samples, length: int, rng: Generator) -> Floats:
    """From the voice's loudest moment, up to an octave higher."""
    raised = signal.resample_poly(voice, int(rng.integers(10, 19)), 20)
    loudest = int(np.convolve(np.abs(raised), np.ones(400), "same").argmax())
    vowel = raised[max(0, loudest - 400) :][:length]
    return vowel / vowel.std()
