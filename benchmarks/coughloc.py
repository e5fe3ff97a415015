"""CoughLoc (Sun et al. 2011), the baseline of the room benchmark."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import signal
from sklearn.mixture import GaussianMixture

from coughsure.cp_service.model.labels import COUGH, OTHER
from coughsure.cp_service.room.layout import Node
from coughsure.cp_service.room.locator import SPEED_OF_SOUND
from coughsure.datasets.simulation.rooms import LEAD_IN_S, Scene
from coughsure.features.describing.frames import compute_frames
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

FRAME = 256  # 16 ms
JOIN_FRAMES = 3  # 48 ms
MIN_FRAMES = 4
OVER_QUIET = 1.1
NEAR_M = 2.0
MAX_TRAINING_FRAMES = 30_000


class Found(NamedTuple):
    start_s: float
    is_cough: bool
    position: Floats | tuple[float, float] | None


class CoughLoc:
    """With one node it is the paper's single node: no position, and no vote."""

    def __init__(self, scenes: Iterable[Scene], rng: np.random.Generator) -> None:
        frames = defaultdict(list)
        for scene in scenes:
            recording = rng.choice(scene.recordings)
            for start, stop in events(admitted(recording)):
                span = start / SAMPLE_RATE, stop / SAMPLE_RATE
                heard = (p.label for p in scene.played if p.start_s < span[1] and span[0] < p.end_s)
                label = next(heard, OTHER)
                kind = label if label in (COUGH, "speech") else OTHER
                frames[kind].append(mfcc_with_deltas(recording[start:stop]))
        self._mixtures = {
            kind: GaussianMixture(4, random_state=0).fit(
                rng.permutation(np.concatenate(own))[:MAX_TRAINING_FRAMES].astype(float)
            )
            for kind, own in frames.items()
        }

    def hear(self, nodes: Sequence[Node], recordings: Samples) -> list[Found]:
        masks = np.array([admitted(recording) for recording in recordings])
        found = []
        for start, stop in events(masks.any(axis=0)):
            heard = np.flatnonzero(masks[:, start // FRAME : stop // FRAME].any(axis=1))
            pairs, own = recordings[heard, start:stop], [nodes[index] for index in heard]
            position = triangulate(own, pairs)
            if position is not None:
                away = np.linalg.norm([(node.x, node.y) for node in own] - position, axis=1)
                pairs = pairs[away <= max(NEAR_M, away.min())]
            frames = np.concatenate([mfcc_with_deltas(pair) for pair in pairs])
            verdict = max(self._mixtures, key=lambda kind: self._mixtures[kind].score(frames))
            found.append(Found(start / SAMPLE_RATE, verdict == COUGH, position))
        return found


def admitted(recording: Samples) -> np.ndarray:
    """The quiet room is the loudest frame of the scene's lead-in, which holds only its noise.

    Against a truly quiet room, steady noise would admit every frame.
    """
    rms = recording[: len(recording) // FRAME * FRAME, 0].reshape(-1, FRAME).std(axis=1)
    return rms > OVER_QUIET * rms[: LEAD_IN_S * SAMPLE_RATE // FRAME].max()


def events(mask: np.ndarray) -> list[tuple[int, int]]:
    frames = np.flatnonzero(mask)
    runs = np.split(frames, np.flatnonzero(np.diff(frames) > JOIN_FRAMES + 1) + 1)
    return [(run[0] * FRAME, (run[-1] + 1) * FRAME) for run in runs if len(run) >= MIN_FRAMES]


def mfcc_with_deltas(pair: Samples) -> Floats:
    mfcc = compute_frames(pair[:, 0]).mfcc[:, :13]
    deltas = np.gradient(mfcc, axis=0)
    return np.hstack([mfcc, deltas, np.gradient(deltas, axis=0)])


def triangulate(nodes: Sequence[Node], pairs: Samples) -> Floats | None:
    """The median of the points where two nodes' bearings cross."""
    rays = [(np.array([n.x, n.y]), bearing(n, pair)) for n, pair in zip(nodes, pairs, strict=True)]
    crossings = []
    for (first, along), (second, other) in combinations(rays, 2):
        directions = np.column_stack([along, -other])
        if abs(np.linalg.det(directions)) > 1e-6:
            distances = np.linalg.solve(directions, second - first)
            if (distances > 0).all():
                crossings.append(first + distances[0] * along)
    return np.median(crossings, axis=0) if crossings else None


def bearing(node: Node, pair: Samples) -> Floats:
    """From the whole-sample delay at which the two channels correlate best."""
    longest = node.spacing / SPEED_OF_SOUND * SAMPLE_RATE
    reach = round(longest)
    delay = signal.correlate(np.pad(pair[:, 0], reach), pair[:, 1], "valid").argmax() - reach
    angle = np.radians(node.facing) + np.arcsin(np.clip(delay / longest, -1, 1))
    return np.array([np.cos(angle), np.sin(angle)])
