"""Labelled clips, played in simulated rooms, as examples to train or calibrate on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from coughsure.cp_service.model.calibration.examples import Example
from coughsure.cp_service.model.labels import OTHER, label_of
from coughsure.cp_service.room.alignment import aligned_windows
from coughsure.cp_service.room.calibration import Span, label_events
from coughsure.cp_service.room.events import find_room_events
from coughsure.cp_service.room.layout import Layout, Node
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation.rooms import NOISE_DB, NOISE_LABELS, SimulatedRoom, simulate_room
from coughsure.features.decoding.audio import load_audio
from coughsure.features.describing.excerpt import cut_excerpt

# Width and depth, seconds of reverberation, and nodes.
ROOMS = (((4.0, 3.5), 0.25, 4), ((6.0, 5.0), 0.35, 6), ((9.0, 7.0), 0.5, 8))
_PLACES = 12
_FEW_CLIPS = 250
_MOST_CLIPS = 400  # of a label: playing a clip in a room is slow


def layout_of(room: SimulatedRoom) -> Layout:
    plan = np.column_stack([room.positions, room.facings]).tolist()
    return Layout(*room.size, [Node(str(n), *node) for n, node in enumerate(plan, start=1)])


def simulated_examples(
    clips: Sequence[Clip], labels: Sequence[str], features: str, *, seed: int
) -> list[Example]:
    """A label's clips are shared out among the noises, or if few are played under every one.

    Each noise makes a source of its own, so that a calibration's promise holds under each.
    """
    sizes = Counter(label_of(clip.label, labels) for clip in clips)
    few = [clip for clip in clips if sizes[label_of(clip.label, labels)] < _FEW_CLIPS]
    many = []
    for label, size in sizes.items():
        if size >= _FEW_CLIPS:
            own = [clip for clip in clips if label_of(clip.label, labels) == label]
            many += [own[n] for n in np.linspace(0, size - 1, min(size, _MOST_CLIPS), dtype=int)]
    made_of = {n: [c for c in clips if c.label == label] for n, label in NOISE_LABELS.items()}
    noises = [noise for noise in NOISE_DB if made_of.get(noise) != []]
    sittings = [
        _Sitting(
            room,
            noise,
            made_of.get(noise, []),
            (few + many[number :: len(noises)])[room :: len(ROOMS)],
        )
        for room in range(len(ROOMS))
        for number, noise in enumerate(noises)
    ]
    batches = Parallel(n_jobs=-1, return_as="generator")(
        delayed(sitting.examples)(labels, features, seed) for sitting in sittings
    )
    progress = tqdm(batches, "rooms", len(sittings), leave=False, disable=None)
    return [example for batch in progress for example in batch]


@dataclass(frozen=True)
class _Sitting:
    room: int
    noise: str
    noise_clips: Sequence[Clip]
    clips: Sequence[Clip]

    def examples(self, labels: Sequence[str], features: str, seed: int) -> list[Example]:
        rng = np.random.default_rng([seed, self.room, *self.noise.encode()])
        size, rt60_s, nodes = ROOMS[self.room]
        room = simulate_room(size, rt60_s, rng, nodes=nodes, places=_PLACES)
        sounds = [(str(n), cut_excerpt(load_audio(c.path))) for n, c in enumerate(self.clips)]
        noises = [load_audio(clip.path) for clip in self.noise_clips]
        examples: list[Example] = []
        for number, scene in enumerate(room.scenes(sounds, self.noise, noises, rng)):
            events = find_room_events(
                layout_of(room), aligned_windows([[r] for r in scene.recordings]), features
            )
            spans = [
                Span(played.start_s, played.end_s, self._heard(int(played.label), labels))
                for played in scene.played
            ]
            background = Clip(Path(), OTHER, f"{self.room} {self.noise} {number}", "background")
            examples += label_events(events, spans, labels, background)
        return examples

    def _heard(self, number: int, labels: Sequence[str]) -> Clip:
        clip = self.clips[number]
        source = f"{clip.source} in simulated {self.noise}"
        return Clip(clip.path, label_of(clip.label, labels), clip.group, source)
