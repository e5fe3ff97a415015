"""Ways to take examples from a labelled recording. Its label is the file's, not any one event's."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from coughsure.datasets.examples.event_augmentation import vary_event
from coughsure.datasets.simulation.foils import backwards, breathy, throaty
from coughsure.datasets.simulation.voiced_sneezes import sneezed
from coughsure.features.decoding.audio import load_audio
from coughsure.features.event_finding.events import SoundEvent, find_events, foremost
from coughsure.features.samples import SAMPLE_RATE, Samples

Cut = Callable[[Samples], list[Samples]]

SIMULATIONS = {each.__name__: each for each in (backwards, breathy, throaty, sneezed)}
MAIN_EVENT_SHARE = 1 / 4  # of the energy of the strongest event under the same label
_MAIN_EVENTS, _SOME_EVENTS = 3, 6


def whole(samples: Samples) -> list[Samples]:
    return [samples]


@dataclass(frozen=True)
class EventCut:
    """Takes some of a recording's events. `choose` gets them all, and the recording's length."""

    choose: Callable[[Sequence[SoundEvent], float], Sequence[int]]

    def __call__(self, samples: Samples) -> list[Samples]:
        events = list(find_events([samples]))
        return [events[index].samples for index in self.choose(events, len(samples) / SAMPLE_RATE)]

    def __repr__(self) -> str:
        return self.choose.__name__


def _every(events: Sequence[SoundEvent], duration_s: float) -> Sequence[int]:
    return range(len(events))


def _some(events: Sequence[SoundEvent], duration_s: float) -> Sequence[int]:
    """A few for each 10 s, evenly spread, so that one busy clip does not stand for many."""
    most = _SOME_EVENTS * max(1, int(duration_s // 10))
    return np.linspace(0, len(events) - 1, min(len(events), most)).round().astype(int).tolist()


def _main(events: Sequence[SoundEvent], duration_s: float) -> Sequence[int]:
    """The first few strong events. A faint one in a file of coughs may be a breath."""
    return _strong(events, MAIN_EVENT_SHARE)[:_MAIN_EVENTS]


every_event, some_events, main_events = EventCut(_every), EventCut(_some), EventCut(_main)
foremost_events = EventCut(foremost)  # those from which a clip's answer is formed


@dataclass(frozen=True)
class Varied:
    """Up to `count` varied copies of a recording's events, or of a sound simulated from each."""

    count: int
    least_share: float  # of the strongest event's energy, for an event to have the file's label
    backgrounds: tuple[Path, ...] = ()
    simulation: str | None = None

    def __call__(self, samples: Samples) -> list[Samples]:
        found = list(find_events([samples]))
        events = [found[index].samples for index in _strong(found, self.least_share)]
        if not events:
            return []
        rng = np.random.default_rng(zlib.crc32(samples.tobytes() + str(self.simulation).encode()))
        turns = np.resize(rng.permutation(len(events)), self.count)
        copies = (self._copy(events[turn], rng) for turn in turns)
        return [copy for copy in copies if copy is not None]

    def _copy(self, event: Samples, rng: Generator) -> Samples | None:
        sound = SIMULATIONS[self.simulation](event, rng) if self.simulation else event
        return vary_event(sound, rng, _loaded(self.backgrounds))


def _strong(events: Sequence[SoundEvent], least_share: float) -> list[int]:
    least = least_share * max((event.energy for event in events), default=0)
    return [index for index, event in enumerate(events) if event.energy >= least]


@cache
def _loaded(paths: tuple[Path, ...]) -> list[Samples]:
    return [load_audio(path) for path in paths]
