"""One varied excerpt of a track, among other sounds. Every label is treated alike."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from coughsure.datasets.scenes import variations
from coughsure.datasets.scenes.marks import OTHER, Marks, is_onset, nothing_marked
from coughsure.datasets.scenes.tracks import Track
from coughsure.features.encoding.levels import running_maximum
from coughsure.features.samples import Floats

_CUT_SHARE = 0.3  # or the encoder would learn that short means cough
_ANYWHERE_SHARE = 0.15  # the faint clicks and breaths between sounds must be learned too
_CODED_SHARE = 0.4
_STRETCH = 0.25


class Scene(NamedTuple):
    power: Floats  # (frames, bands)
    marks: Marks

    def padded(self, before: int, after: int) -> Self:
        """With silence."""
        length = before + len(self.marks) + after
        power, marks = np.zeros((length, self.power.shape[1]), np.float32), nothing_marked(length)
        power[before : length - after], marks[before : length - after] = self
        return type(self)(power, marks)

    def scaled(self, loudest: float) -> Self:
        gain = loudest / (self.power[:, 3:].sum(axis=1).max() + 1e-12)
        return self._replace(power=self.power * np.float32(gain))

    def mixed_with(self, other: Self) -> Self:
        """An onset stays sure unless the other sound buries it."""
        marks = self.marks | other.marks
        own, its = (running_maximum(np.pad(s.power.sum(axis=1), (0, 5)), 6) for s in (self, other))
        for scene, stands_out in ((self, 2 * own > its), (other, 2 * its > own)):
            marks = np.where((is_onset(scene.marks) & stands_out), scene.marks, marks)
        for scene, rival, is_louder in ((self, other, own > its), (other, self, its > own)):
            marks = np.where(is_louder & (rival.marks == OTHER), scene.marks, marks)
        return type(self)(self.power + other.power, marks)


def make_scene(
    track: Track, neighbour: Track, backgrounds: Sequence[Track], rng: Generator
) -> Scene:
    is_cut = rng.random() < _CUT_SHARE
    scene = _excerpt(track, rng, is_cut=is_cut)
    is_whole_file = is_cut and rng.random() < 0.5
    if not is_whole_file:
        if rng.random() < 0.3:
            beside = track if rng.random() < 0.5 else neighbour
            scene = _beside(scene, _excerpt(beside, rng, is_cut=rng.random() < 0.6), rng)
        scene = scene.padded(int(rng.integers(20)), int(rng.integers(25)))
    if rng.random() < 0.4:
        scene = scene._replace(power=variations.reverberate(scene.power, rng))
    if rng.random() < 0.65:
        scene = scene.mixed_with(_background(len(scene.marks), backgrounds, rng))
    scene = scene._replace(power=variations.record(scene.power, rng)).scaled(1)
    return scene.padded(24, 24) if is_whole_file else scene.padded(0, int(rng.integers(12)))


def _excerpt(track: Track, rng: Generator, *, is_cut: bool) -> Scene:
    anchor = int(track.anchors[rng.integers(len(track.anchors))])
    if not is_cut and rng.random() < _ANYWHERE_SHARE:
        anchor = int(rng.integers(len(track.marks)))
    if is_cut:
        before = int(rng.integers(13))
        after = max(int(rng.integers(26, 40)) - before, 16)
    else:
        before, after = int(rng.integers(20, 70)), int(rng.integers(45, 90))
    first = max(0, anchor - before)
    take = track.coded if rng.random() < _CODED_SHARE else track.levels
    levels = take[first : anchor + after].astype(np.float32)
    marks = track.marks[first : anchor + after]
    places = np.arange(0, len(marks) - 0.5, np.exp(rng.uniform(-_STRETCH, _STRETCH)))
    levels = variations.shift_pitch(variations.resampled(levels, places, axis=0), rng)
    levels += 0.3 * variations.wander(len(places), 2 + len(places) // 20, rng)[:, None]
    if rng.random() < 0.2:  # a soft onset
        rise = (1 - (places + first - anchor) / rng.uniform(3, 8)).clip(0, 1).astype(np.float32)
        levels -= rise[:, None] * rng.uniform(0.5, 2)
    return Scene(variations.from_bels(levels), marks[np.rint(places).astype(int)]).scaled(1)


def _beside(scene: Scene, other: Scene, rng: Generator) -> Scene:
    first, second = scene, other.scaled(10 ** rng.uniform(-1.2, 0.6))
    if rng.random() < 0.5:
        first, second = second, first
    start = max(16, len(first.marks) + int(rng.integers(-25, 10)))
    length = max(len(first.marks), start + len(second.marks))
    first = first.padded(0, length - len(first.marks))
    return first.mixed_with(second.padded(start, length - start - len(second.marks)))


def _background(length: int, tracks: Sequence[Track], rng: Generator) -> Scene:
    if tracks and rng.random() < 0.6:
        levels = tracks[int(rng.integers(len(tracks)))].levels
        frames = np.arange(length) + rng.integers(len(levels))
        power = variations.from_bels(levels.take(frames, axis=0, mode="wrap").astype(np.float32))
    else:
        power = variations.noise(length, rng)
    under_bels = rng.uniform(0.4, 2.5) if rng.random() < 0.55 else rng.uniform(2.5, 5.5)
    return Scene(power, nothing_marked(length)).scaled(10**-under_bels)
