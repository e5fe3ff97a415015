"""Endless batches of scenes, in which no source or person speaks for a label."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from coughsure.datasets.scenes.marks import ONSETS, Marks
from coughsure.datasets.scenes.scene import Scene, make_scene
from coughsure.datasets.scenes.tracks import Track
from coughsure.features.encoding.encoder import FRAMES_PER_STEP
from coughsure.features.encoding.levels import relative_levels
from coughsure.features.samples import Floats

_LABEL_SHARES = {"cough": 0.36, "sneeze": 0.08, "other": 0.56}
_TIMED_BOOST = 2  # only timed recordings show where one cough ends and the next begins
_EASY_WEIGHT = 0.03  # against 1, for another sound that is always taken for a cough
_MEMORY = 0.6
_SHORTEST_SCENE = 20


class Tape(NamedTuple):
    """Scenes end to end. `owners` has the number of each step's track."""

    levels: Floats  # (frames, bands)
    marks: Marks  # (steps,)
    owners: NDArray[np.intp]


class Tapes:
    """Other sounds come up more often, the more they have been taken for coughs or sneezes."""

    def __init__(
        self, tracks: Sequence[Track], backgrounds: Sequence[Track], rng: Generator
    ) -> None:
        self.tracks = list(tracks)
        self._backgrounds, self._rng = backgrounds, rng
        self._labels = np.array([track.label for track in tracks])
        self._weights = _fair_weights(tracks)
        self._hardness = np.full(len(tracks), 0.2)

    def draw(self, frames: int) -> Tape:
        rng, owners, length = self._rng, [], 0
        scenes: list[Scene] = []
        pairs = rng.choice(len(self.tracks), (frames // _SHORTEST_SCENE, 2), p=self._chances())
        while length < frames:
            own, neighbour = pairs[len(scenes) % len(pairs)]
            scene = make_scene(self.tracks[own], self.tracks[neighbour], self._backgrounds, rng)
            scenes.append(scene.scaled(10 ** rng.uniform(-1, 0)))
            owners.append(np.full(len(scene.marks), own))
            length += len(scene.marks)
        power, marks = (np.concatenate(part)[:frames] for part in zip(*scenes, strict=True))
        steps = slice(0, frames, FRAMES_PER_STEP)
        return Tape(relative_levels(power), marks[steps], np.concatenate(owners)[steps])

    def note_mistakes(self, tape: Tape, onset_chance: Floats) -> None:
        worst = np.zeros(len(self.tracks))
        np.maximum.at(worst, tape.owners, onset_chance * (tape.marks & ONSETS == 0))
        drawn = np.unique(tape.owners)
        self._hardness[drawn] += (1 - _MEMORY) * (worst - self._hardness)[drawn]

    def _chances(self) -> Floats:
        chances = self._weights * np.where(
            self._labels == "other", self._hardness + _EASY_WEIGHT, 1
        )
        for label, share in _LABEL_SHARES.items():
            if (own := self._labels == label).any():
                chances[own] *= share / chances[own].sum()
        return chances / chances.sum()


def _fair_weights(tracks: Sequence[Track]) -> Floats:
    """A person weighs as the root of their tracks, and a source as the root of its length."""
    sources = defaultdict(list)
    for number, track in enumerate(tracks):
        sources[track.label, track.clip.source].append(number)
    weights = np.zeros(len(tracks))
    for numbers in sources.values():
        own = [tracks[number] for number in numbers]
        sizes = Counter(track.clip.group for track in own)
        shares = np.array([sizes[track.clip.group] ** -0.5 for track in own])
        weights[numbers] = shares / shares.sum() * sum(len(track.marks) for track in own) ** 0.5
    is_timed = [track.label == "cough" and track.guessed is None for track in tracks]
    return weights * np.where(is_timed, _TIMED_BOOST, 1)
