"""Crude simulated sounds, for a demo with no data and for tests. No accuracy figure uses them."""

from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
from numpy.random import Generator

from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples
from coughsure.features.support.errors import CoughsureError


def synthesise(label: str, rng: Generator) -> Samples:
    """One to two seconds of one of `SOUNDS`, over faint room noise."""
    if label not in _RECIPES:
        raise CoughsureError(f"cannot simulate {label!r}: choose from {', '.join(SOUNDS)}")
    length = int(rng.uniform(1.4, 2.0) * SAMPLE_RATE)
    sound = _RECIPES[label](np.arange(length) / SAMPLE_RATE - rng.uniform(0.1, 0.3), rng)
    sound = sound / np.abs(sound).max() + rng.normal(0, rng.uniform(2e-4, 1e-3), length)
    return (rng.uniform(0.3, 0.9) * sound).astype(np.float32)


def write_manifest(folder: Path, rng: Generator, count: int = 100) -> Path:
    """Write `count` WAV files of each of `SOUNDS`, and return the manifest that lists them."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["path,label"]
    for label, number in product(SOUNDS, range(count)):
        name = f"{label}-{number}.wav"
        (folder / name).write_bytes(encode_wav(synthesise(label, rng)))
        rows.append(f"{name},{label}")
    manifest = folder / "manifest.csv"
    manifest.write_text("\n".join(rows) + "\n", encoding="utf-8")
    return manifest


def _burst(time: Floats, attack_s: float, decay_s: float) -> Floats:
    return np.clip(time / attack_s, 0, 1) * np.exp(-np.maximum(time - attack_s, 0) / decay_s)


def _resonate(signal: Floats, peaks_hz: Floats, *, width: float) -> Floats:
    """Shape the spectrum as a vocal tract would, with peaks `width` times as wide as high."""
    hz = np.fft.rfftfreq(len(signal), 1 / SAMPLE_RATE)[:, None]
    gain = (1 / (1 + ((hz - peaks_hz) / (width * peaks_hz)) ** 2)).sum(axis=1)
    shaped = np.fft.irfft(np.fft.rfft(signal) * gain, len(signal))
    return shaped / shaped.std()


def _breath(time: Floats, rng: Generator, *peaks_hz: float) -> Floats:
    peaks = np.array(peaks_hz) * rng.uniform(0.8, 1.2, len(peaks_hz))
    return _resonate(rng.normal(size=len(time)), peaks, width=0.3)


def _voice(pitch_hz: Floats, rng: Generator) -> Floats:
    sawtooth = np.cumsum(pitch_hz) / SAMPLE_RATE % 1 - 0.5
    return _resonate(sawtooth, rng.uniform([350, 1000, 2300], [800, 2000, 3000]), width=0.1)


def _cough(time: Floats, rng: Generator) -> Floats:
    """Up to three explosions of air, each ending in a short voiced sound."""
    sound = np.zeros_like(time)
    for index in range(rng.integers(1, 4)):
        since = time - index * rng.uniform(0.3, 0.38)
        air = _breath(time, rng, 400, 1500) * _burst(since, 0.01, rng.uniform(0.04, 0.08))
        voice = _voice(rng.uniform(200, 350) * np.exp(-0.5 * since), rng)
        sound += 0.8**index * (air + 0.2 * voice * _burst(since - 0.1, 0.02, 0.03))
    return sound


def _sneeze(time: Floats, rng: Generator) -> Floats:
    """A rising "ah", then one long hiss."""
    intake = _voice(rng.uniform(250, 400) * np.exp(0.4 * time), rng) * _burst(time, 0.2, 0.03)
    hiss = _burst(time - rng.uniform(0.35, 0.5), 0.04, rng.uniform(0.1, 0.17))
    return 0.15 * intake + _breath(time, rng, 3000, 5200) * hiss


def _speech(time: Floats, rng: Generator) -> Floats:
    """A run of vowels on a wandering pitch."""
    pitch_hz = rng.uniform(95, 220) * (1 + 0.1 * np.sin(rng.uniform(3, 8) * time))
    syllables = time * rng.uniform(3.5, 5)
    return np.sum(
        [
            _voice(pitch_hz, rng) * np.sin(np.pi * np.clip(syllables - index, 0, 1))
            for index in range(int(syllables[-1]))
        ],
        axis=0,
    )


def _knock(time: Floats, rng: Generator) -> Floats:
    """A few even raps on a panel with three modes."""
    modes_hz = rng.uniform(110, 220) * np.array([1, 2.3, 3.9])
    gap_s = rng.uniform(0.15, 0.22)
    since = time - gap_s * np.clip(time // gap_s, 0, rng.integers(1, 5))
    ring = np.sin(2 * np.pi * since[:, None] * modes_hz) @ np.array([1, 0.5, 0.2])
    return ring * _burst(since, 0.001, rng.uniform(0.012, 0.025))


def _tone(time: Floats, rng: Generator) -> Floats:
    """An appliance's beep."""
    gate = np.clip(np.minimum(time, rng.uniform(0.6, 1.0) - time) / 0.01, 0, 1)
    return gate * np.sin(2 * np.pi * rng.uniform(500, 2500) * time)


_RECIPES: dict[str, Callable[[Floats, Generator], Floats]] = {
    "cough": _cough,
    "sneeze": _sneeze,
    "speech": _speech,
    "knock": _knock,
    "tone": _tone,
}
SOUNDS = tuple(_RECIPES)
