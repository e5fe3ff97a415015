"""Ways to take examples from a labelled recording. Its label is the file's, not any one event's."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from coughsure.datasets.event_augmentation import vary_event
from coughsure.datasets.foils import FOILS
from coughsure.features.audio import load_audio
from coughsure.features.events import find_events, foremost
from coughsure.features.samples import SAMPLE_RATE, Samples

Cut = Callable[[Samples], list[Samples]]

MAIN_EVENT_SHARE = 1 / 4  # of the energy of the strongest event under the same label
_MAIN_EVENTS, _SOME_EVENTS = 3, 6


def whole(samples: Samples) -> list[Samples]:
    return [samples]


def every_event(samples: Samples) -> list[Samples]:
    return [event.samples for event in find_events([samples])]


def some_events(samples: Samples) -> list[Samples]:
    """A few for each 10 s, evenly spread, so that one busy clip does not stand for many."""
    events = every_event(samples)
    most = _SOME_EVENTS * max(1, len(samples) // (10 * SAMPLE_RATE))
    chosen = np.linspace(0, len(events) - 1, min(len(events), most)).round()
    return [events[int(index)] for index in chosen]


def main_events(samples: Samples) -> list[Samples]:
    """The first few strong events. A faint one in a file of coughs may be a breath."""
    events = list(find_events([samples]))
    least = MAIN_EVENT_SHARE * max((event.energy for event in events), default=0)
    return [event.samples for event in events if event.energy >= least][:_MAIN_EVENTS]


def foremost_events(samples: Samples) -> list[Samples]:
    """Those from which a clip's answer is formed."""
    events = list(find_events([samples]))
    return [events[index].samples for index in foremost(events, len(samples) / SAMPLE_RATE)]


def strongest_event(samples: Samples) -> list[Samples]:
    return foremost_events(samples)[:1]


@dataclass(frozen=True)
class Varied:
    """Up to `count` varied copies of a recording's events, or of the foil made from each."""

    count: int
    throughout: bool  # whether faint events have the file's label too
    backgrounds: tuple[Path, ...] = ()
    foil: str | None = None

    def __call__(self, samples: Samples) -> list[Samples]:
        events = every_event(samples) if self.throughout else main_events(samples)
        if not events:
            return []
        rng = np.random.default_rng([zlib.crc32(samples.tobytes()), *(self.foil or "").encode()])
        turns = np.resize(rng.permutation(len(events)), self.count)
        copies = (self._copy(events[turn], rng) for turn in turns)
        return [copy for copy in copies if copy is not None]

    def _copy(self, event: Samples, rng: Generator) -> Samples | None:
        sound = FOILS[self.foil](event, rng) if self.foil else event
        return vary_event(sound, rng, _loaded(self.backgrounds))


@cache
def _loaded(paths: tuple[Path, ...]) -> list[Samples]:
    return [load_audio(path) for path in paths]
