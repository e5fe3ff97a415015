"""Random variations of a training clip, drawn without regard to its label.

Each source has its own length, microphone and codec. Without these variations a classifier learns
that short telephone audio is a cough, and that 8-bit audio is not.
"""

import numpy as np
from numpy.random import Generator
from scipy import signal

from coughsure.datasets.simulation import acoustics
from coughsure.features.describing.excerpt import EXCERPT_SAMPLES, cut_excerpt, loudest
from coughsure.features.samples import SAMPLE_RATE, Samples

_CODECS = (
    ("mp3", "libmp3lame", 8000, 8000),
    ("mp3", "libmp3lame", 16_000, 8000),
    ("mp3", "libmp3lame", 8000, 16_000),
    ("mp3", "libmp3lame", 8000, 24_000),
    ("mp3", "libmp3lame", 16_000, 24_000),
    ("adts", "aac", 16_000, 20_000),
    ("ogg", "libopus", 16_000, 12_000),
)


def augment(samples: Samples, rng: Generator) -> Samples:
    """The same sound from another mouth, in another room, through another recorder."""
    samples = cut_excerpt(samples)
    take = rng.random()
    if take < 0.45:
        samples = _crop(samples, rng, duration_s=np.exp(rng.uniform(np.log(0.6), np.log(3))))
    elif take < 0.65:
        samples = _repeat(samples, rng)
    samples = _change_speed(samples, rng)
    if rng.random() < 0.25:
        samples = acoustics.start_late(samples, rng)
    if rng.random() < 0.5:
        samples = acoustics.reverberate(samples, rng)
    if rng.random() < 0.65:
        # A watch goes on recording the room after the sound has ended.
        spare = int(max(0, EXCERPT_SAMPLES - len(samples)) * rng.random())
        samples = np.pad(samples, (spare // 4, spare - spare // 4))
        samples = acoustics.add_noise(samples, rng, snr_db=rng.uniform(10, 45))
    return record(samples, rng)


def record(samples: Samples, rng: Generator) -> Samples:
    """Through a random microphone, denoiser and codec."""
    slope = rng.uniform(-6, 7) if rng.random() < 0.6 else rng.normal(0, 1.5)
    samples = acoustics.tilt(samples, slope, rng.normal(0, 4, 8))
    samples /= np.abs(samples).max()
    if rng.random() < 0.2:
        samples = (samples * rng.uniform(1.5, 8)).clip(-1, 1)  # a cough at the wrist overloads
    if rng.random() < 0.3:
        samples = acoustics.denoise(samples, rng)
    chain = rng.random()
    if chain < 0.45:
        return through_any_codec(samples, rng)
    if chain < 0.55:
        return np.round(samples / np.abs(samples).max() * 127) / 127
    return samples


def through_any_codec(samples: Samples, rng: Generator) -> Samples:
    return acoustics.through_codec(samples, *_CODECS[rng.integers(len(_CODECS))])


def _crop(samples: Samples, rng: Generator, duration_s: float) -> Samples:
    length = round(duration_s * SAMPLE_RATE)
    blocks = samples[: len(samples) // 320 * 320].reshape(-1, 320)
    start = max(0, loudest(blocks.var(axis=1)) * 320 - round(length * rng.uniform(0.25, 0.5)))
    return samples[start : start + length]


def _repeat(samples: Samples, rng: Generator) -> Samples:
    """People cough and sneeze in runs, and never twice the same."""
    once = _crop(samples, rng, duration_s=rng.uniform(0.7, 1.3))
    once = once * signal.windows.tukey(len(once), 0.15).astype(np.float32)
    takes = [
        np.pad(_change_speed(once, rng) * rng.uniform(0.5, 1), (0, int(rng.integers(SAMPLE_RATE))))
        for _ in range(rng.integers(2, 5))
    ]
    return np.concatenate(takes)[:EXCERPT_SAMPLES]


def _change_speed(samples: Samples, rng: Generator) -> Samples:
    """Up to 15% either way, which shifts pitch and formants too."""
    return signal.resample_poly(samples, int(rng.integers(17, 24)), 20).astype(np.float32)
