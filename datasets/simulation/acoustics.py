"""Simulated rooms, noise and recording chains."""

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, signal

from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

_OCTAVES_HZ = 62.5 * 2.0 ** np.arange(8)
_BLOCK = 320


def active_rms(samples: Samples) -> float:
    """The level of the sound itself: over the 20 ms blocks within 20 dB of the loudest."""
    power = np.square(np.pad(samples, (0, -len(samples) % _BLOCK))).reshape(-1, _BLOCK).mean(axis=1)
    return float(np.sqrt(power[power >= power.max() / 100].mean()))


def equalise(samples: Samples, octave_gains_db: Floats) -> Samples:
    """Filter smoothly through one gain for each octave from 62.5 Hz to 8 kHz."""
    size = fft.next_fast_len(len(samples), real=True)
    hz = fft.rfftfreq(size, 1 / SAMPLE_RATE).clip(1)
    gain = 10 ** (np.interp(np.log(hz), np.log(_OCTAVES_HZ), octave_gains_db) / 20)
    return fft.irfft(fft.rfft(samples, size) * gain.astype(np.float32), size)[: len(samples)]


def coloured_noise(length: int, rng: Generator) -> Samples:
    """Noise with an RMS of 1, from white to brown, with bumps in its spectrum."""
    gains_db = -rng.uniform(0, 6) * np.arange(8) + rng.normal(0, 3, 8)
    noise = equalise(rng.standard_normal(length, np.float32), gains_db)
    return noise / noise.std()


def add_noise(samples: Samples, rng: Generator, snr_db: float) -> Samples:
    return samples + coloured_noise(len(samples), rng) * active_rms(samples) * 10 ** (-snr_db / 20)


def reverberate(samples: Samples, rng: Generator) -> Samples:
    """A room that rings for 0.15 to 0.7 s, heard from within arm's reach."""
    time = np.linspace(0, 1, round(rng.uniform(0.15, 0.7) * SAMPLE_RATE), dtype=np.float32)
    response = equalise(rng.standard_normal(len(time), np.float32), -np.arange(8.0))
    response *= 10 ** (-3 * time)
    response *= 10 ** (-rng.uniform(0, 18) / 20) / np.linalg.norm(response)
    response[0] = 1
    return signal.fftconvolve(samples, response).astype(np.float32)


def through_codec(samples: Samples, container: str, codec: str, rate: int, bits: int) -> Samples:
    samples = 0.9 * samples / np.abs(samples).max()
    return load_audio(
        encode_audio(samples, container=container, codec=codec, rate=rate, bit_rate=bits)
    )


def start_late(samples: Samples, rng: Generator) -> Samples:
    """Lose the first 100 to 500 ms, unless the label would go with them."""
    rest = samples[round(rng.uniform(0.1, 0.5) * SAMPLE_RATE) :]
    enough = len(rest) > SAMPLE_RATE / 4 and np.square(rest).sum() > np.square(samples).sum() / 3
    return rest if enough else samples


def tilt(samples: Samples, db_per_octave: float, bumps_db: Floats | float = 0) -> Samples:
    """A microphone, a sleeve or a phone's filters: a slope across the octaves."""
    return equalise(samples, db_per_octave * (np.arange(8) - 4) + bumps_db)


def denoise(samples: Samples, rng: Generator) -> Samples:
    """Gate the spectrum, as phones do. With no pause to learn from, it bites into the sound."""
    size = int(rng.choice([256, 512, 1024]))
    padded = np.pad(samples, (0, max(0, size - len(samples))))
    spectrum = signal.stft(padded, nperseg=size, noverlap=size * 3 // 4)[2]
    level_db = 20 * np.log10(np.abs(spectrum) + 1e-5 * np.abs(spectrum).max())
    noise_db = np.percentile(level_db, rng.uniform(20, 85), axis=1, keepdims=True)
    noise_db = ndimage.uniform_filter1d(noise_db, 5, axis=0) + rng.uniform(3, 9)
    if rng.random() < 0.4:  # a gate at one level for every band
        noise_db = np.maximum(noise_db, level_db.max() - rng.uniform(20, 45))
    passed = (level_db > noise_db).astype(np.float32)
    passed = ndimage.uniform_filter(passed, (rng.integers(1, 12), rng.integers(1, 6)))
    gains = np.maximum(passed, 10 ** (-rng.uniform(15, 60) / 20))
    cleaned = signal.istft(spectrum * gains, nperseg=size, noverlap=size * 3 // 4)[1]
    return cleaned[: len(samples)].astype(np.float32)


def as_lowest_mp3(samples: Samples) -> Samples:
    return through_codec(samples, "mp3", "libmp3lame", 8000, 8000)
