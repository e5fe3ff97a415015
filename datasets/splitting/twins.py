"""Finds recordings that two collections share, though cut and saved in different ways."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from coughsure.datasets.loading.clips import Clip
from coughsure.features.decoding.audio import load_audio
from coughsure.features.encoding.levels import mel_power, relative_levels, spectra
from coughsure.features.samples import Floats

_FRAMES = 24  # 0.4 s
_BANDS = slice(2, 46)  # what even a telephone keeps
_SAME = 0.7  # a correlation


def without_twins(clips: Sequence[Clip], others: Sequence[Clip]) -> list[Clip]:
    """Those of `clips` whose busiest moment is heard in none of `others`."""
    if not clips:
        return []
    busiest = np.array([own[np.square(own).sum(axis=1).argmax()] for own in map(_patches, clips)])
    busiest, closest = _unit(busiest), np.zeros(len(clips))
    for other in others:
        closest = np.maximum(closest, (_unit(_patches(other)) @ busiest.T).max(axis=0))
    return [clip for clip, likeness in zip(clips, closest, strict=True) if likeness < _SAME]


def _patches(clip: Clip) -> Floats:
    """The fine grain of each 0.4 s, which two takes of one kind of sound do not share."""
    levels = relative_levels(mel_power(spectra(load_audio(clip.path))))[:, _BANDS]
    grain = np.diff(np.pad(levels, ((2, _FRAMES), (0, 0)), "edge"), axis=1)
    grain = grain[2:] - grain[:-2]
    return sliding_window_view(grain, _FRAMES, axis=0).reshape(-1, _FRAMES * grain.shape[1])


def _unit(rows: Floats) -> Floats:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + np.float32(1e-6))
