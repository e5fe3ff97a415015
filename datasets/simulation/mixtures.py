"""Long simulated recordings, made of real sounds at known times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from coughsure.datasets.simulation.acoustics import active_rms, coloured_noise
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

_LEVEL = 0.03
_SPREAD_DB = 6
_LEAST_GAP_S = 1.0
_BLOCK = 30 * SAMPLE_RATE
_STEP = 160  # 10 ms
_FADE = 80  # 5 ms
_LONGEST_COUGH = 60  # steps


@dataclass(frozen=True)
class Placed:
    label: str
    start: int  # in samples
    samples: Samples


def first_cough(samples: Samples) -> Samples | None:
    """A recording's first loud burst, if it is as long as one cough and ends cleanly.

    No public recording here has its coughs timed, so a rule must cut them. It reads the clean
    recording, and shares nothing with the gate that is being measured.
    """
    power = _envelope(samples)
    loud = int((power > power.max() / 4).argmax())
    quiet = power < power.max() / 300
    before = np.flatnonzero(quiet[:loud])
    after = np.flatnonzero(np.convolve(quiet[loud:], np.ones(4), mode="valid") == 4)
    if not len(before) or not len(after) or loud - before[-1] > 10:
        return None
    start, end = before[-1], loud + after[0] + 4
    return samples[start * _STEP : end * _STEP] if 20 <= end - start <= 50 else None


def only_cough(samples: Samples) -> Samples | None:
    """A recording of one cough, less any quiet around it. None if it is too long to be one."""
    power = _envelope(samples)
    loud = np.flatnonzero(power > power.max() / 100)
    if loud[-1] - loud[0] > _LONGEST_COUGH:
        return None
    return samples[max(0, loud[0] - 1) * _STEP : (loud[-1] + 5) * _STEP]


def _envelope(samples: Samples) -> Floats:
    power = np.square(samples[: len(samples) // _STEP * _STEP]).reshape(-1, _STEP).mean(axis=1)
    return np.convolve(power, np.ones(3) / 3, mode="same")


def _faded(samples: Samples) -> Samples:
    """A cut edge would click."""
    ramp = (np.arange(len(samples), dtype=np.float32) / _FADE).clip(max=1)
    return samples * ramp * ramp[::-1]


def arrange(
    scenes: Sequence[Sequence[tuple[str, Samples]]], duration_s: float, rng: Generator
) -> list[Placed]:
    """Spread scenes at random, none overlapping. A scene's sounds follow within 0.2 s."""
    pieces = []
    for index in rng.permutation(len(scenes)):
        at, own = 0, []
        level = _LEVEL * 10 ** (rng.uniform(-_SPREAD_DB, _SPREAD_DB) / 20)
        for label, samples in scenes[index]:
            own.append(Placed(label, at, _faded(samples) * (level / active_rms(samples))))
            at += len(samples) + int(rng.uniform(0, 0.2) * SAMPLE_RATE)
        pieces.append((own, at + int(_LEAST_GAP_S * SAMPLE_RATE)))
    spare = duration_s * SAMPLE_RATE - sum(length for _, length in pieces)
    if spare < 0:
        raise ValueError(f"the sounds do not fit in {duration_s:g} s")
    placed, at = [], 0
    for (own, length), share in zip(pieces, rng.dirichlet(np.ones(len(pieces) + 1)), strict=False):
        at += int(share * spare)
        placed += [Placed(sound.label, at + sound.start, sound.samples) for sound in own]
        at += length
    return placed


def render(
    sounds: Sequence[Placed],
    duration_s: float,
    snr_db: float,
    rng: Generator,
    ambience: Sequence[Samples] = (),
) -> Iterator[Samples]:
    """Blocks of the mixture, over a background that changes every 30 s.

    The background is each recording of `ambience` in turn, or else noise of a new colour.
    The ratio is to the middle level of the sounds, which vary by 6 dB either way.
    """
    total = round(duration_s * SAMPLE_RATE)
    for turn, first in enumerate(range(0, total, _BLOCK)):
        length = min(_BLOCK, total - first)
        if ambience:
            block = _excerpt(ambience[turn % len(ambience)], length, rng)
        else:
            block = coloured_noise(length, rng)
        block *= _LEVEL * 10 ** (-snr_db / 20)
        for sound in sounds:
            offset = sound.start - first
            if -len(sound.samples) < offset < len(block):
                part = sound.samples[max(0, -offset) : len(block) - offset]
                block[max(0, offset) :][: len(part)] += part
        yield block


def _excerpt(recording: Samples, length: int, rng: Generator) -> Samples:
    """From anywhere in the recording, which repeats if it must, and has an RMS of 1 as a whole."""
    start = rng.integers(max(1, len(recording) - length))
    return _faded(np.resize(_faded(recording[start : start + length]), length)) / recording.std()
