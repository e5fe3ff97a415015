"""Wide random variations of one sound event, drawn without regard to its label.

Real patients cough through sleeves, into phones that denoise, and over traffic. The gate cuts the
varied sound again, so that training meets the same cuts as use does.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import signal

from coughsure.datasets.examples.augmentation import record
from coughsure.datasets.simulation import acoustics
from coughsure.features.event_finding.events import find_events
from coughsure.features.samples import SAMPLE_RATE, Samples

_FADE = 160  # 10 ms
_BEFORE, _AFTER = SAMPLE_RATE // 5, SAMPLE_RATE // 4


def vary_event(
    event: Samples, rng: Generator, backgrounds: Sequence[Samples] = ()
) -> Samples | None:
    """The event as the gate cuts it from another recording, or None if the gate loses it."""
    sound = signal.resample_poly(_faded(event), int(rng.integers(15, 26)), 20).astype(np.float32)
    if rng.random() < 0.45:
        sound = acoustics.reverberate(sound, rng)
    sound = np.pad(sound, (_BEFORE + int(rng.integers(800)), _AFTER))
    peak_s = _peak_s(sound)
    sound = _over_noise(sound, rng, backgrounds)
    if rng.random() < 0.25:  # Other programs cut their coughs tightly.
        first = max(0, round((peak_s - rng.uniform(0.04, 0.25)) * SAMPLE_RATE))
        sound = sound[first : first + round(rng.uniform(0.4, 0.6) * SAMPLE_RATE)]
        peak_s -= first / SAMPLE_RATE
    found = find_events([record(sound, rng)])
    holding = (e.samples for e in found if e.start_s - 0.05 <= peak_s <= e.end_s)
    return next(holding, None)


def _faded(samples: Samples) -> Samples:
    return samples * signal.windows.tukey(len(samples), 2 * _FADE / len(samples)).astype(np.float32)


def _peak_s(samples: Samples) -> float:
    blocks = samples[: len(samples) // 400 * 400].reshape(-1, 400)
    return (int(np.diff(blocks).var(axis=1).argmax()) + 0.5) * 400 / SAMPLE_RATE


def _over_noise(sound: Samples, rng: Generator, backgrounds: Sequence[Samples]) -> Samples:
    snr_db = rng.uniform(6, 25) if rng.random() < 0.45 else rng.uniform(25, 65)
    if not backgrounds or rng.random() < 0.5:
        return acoustics.add_noise(sound, rng, snr_db)
    place = backgrounds[int(rng.integers(len(backgrounds)))]
    noise = place.take(np.arange(len(sound)) + rng.integers(len(place)), mode="wrap")
    level = max(float(noise.std()), float(place[::16].std()))
    return sound + noise * (acoustics.active_rms(sound) * 10 ** (-snr_db / 20) / level)
