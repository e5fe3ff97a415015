"""Simulated sounds that are nearly coughs and are not, made from real ones.

Throat clearings, sighs and pants are the commonest false coughs, and no recording of them may
train the model. Without stand-ins, any rough or breathy human sound would be a cough.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from coughsure.datasets.simulation import acoustics
from coughsure.features.samples import SAMPLE_RATE, Samples

_FRAME = 512


def backwards(sound: Samples, rng: Generator) -> Samples:
    """The same voice and microphone, without the explosive start."""
    return sound[::-1].copy()


def breathy(voice: Samples, rng: Generator) -> Samples:
    """A sigh or a pant: a syllable drawn out, with air in place of most of its voice."""
    voice = _slowed(voice, rng.uniform(1, 1.3))
    sigh = _whispered(voice, rng, stretch=rng.uniform(1, 2))
    sigh[: len(voice)] += rng.uniform(0, 0.5) * voice[: len(sigh)] / voice.std()
    return sigh * signal.windows.tukey(len(sigh), rng.uniform(0.3, 1)).astype(np.float32)


def throaty(voice: Samples, rng: Generator) -> Samples:
    """A throat clearing or a grunt: a low, rattling syllable behind nearly closed lips."""
    voice = _slowed(voice, rng.uniform(0.9, 1.5))
    rough = voice / voice.std() + rng.uniform(0.1, 0.8) * _whispered(voice, rng)[: len(voice)]
    flaps_hz = rng.uniform(25, 90) * (1 + 8 * _wander(len(voice), rng))
    flaps = np.exp(-rng.uniform(1, 4) * (np.cumsum(flaps_hz) / SAMPLE_RATE % 1))
    return acoustics.tilt((rough * flaps).astype(np.float32), rng.uniform(-5, 1))


def _slowed(sound: Samples, factor: float) -> Samples:
    return signal.resample_poly(sound, round(20 * factor), 20).astype(np.float32)


def _wander(length: int, rng: Generator) -> Samples:
    return ndimage.uniform_filter1d(rng.standard_normal(length, np.float32), 400)


def _whispered(voice: Samples, rng: Generator, stretch: float = 1) -> Samples:
    """Noise of unit variance under the voice's formants."""
    power = np.abs(signal.stft(voice, nperseg=_FRAME)[2]) ** 2
    formants = np.sqrt(
        ndimage.zoom(ndimage.gaussian_filter1d(power, 4, axis=0), (1, stretch), order=1)
    )
    phases = np.exp(2j * np.pi * rng.random(formants.shape))
    air = signal.istft(formants * rng.rayleigh(size=formants.shape) * phases, nperseg=_FRAME)[1]
    return (air / air.std()).astype(np.float32)
