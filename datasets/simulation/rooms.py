"""Simulated rooms: real sounds, played at known places to pairs of microphones on the walls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from coughsure.datasets.simulation.acoustics import active_rms, coloured_noise
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples
from coughsure.features.support.errors import CoughsureError

Sound = tuple[str, Samples]

# Levels are in dB SPL, one metre from the source. A sample of 1 is 110 dB.
SOUND_DB = (69.0, 81.0)
NOISE_DB = {"quiet": -np.inf, "speech": 65.0, "hum": 60.0, "vacuum": 70.0}
NOISE_LABELS = {"speech": "speech", "vacuum": "vacuum_cleaner"}  # the clips that make them
_FLOOR_DB, _FULL_SCALE_DB = 35.0, 110.0

SPACING_M = 0.15
NODE_HEIGHT_M = 1.5
_CEILING_M = 2.7
_OFF_WALL_M = 0.05
_SOURCE_HEIGHTS_M = (0.6, 1.7)  # from lying to standing
_CLEARANCE_M = 0.5
LEAD_IN_S = 2
_SCENE_S = 60
_GAP_S = (1.0, 2.5)


class Played(NamedTuple):
    label: str
    start_s: float
    end_s: float
    position: Floats  # x and y


class Scene(NamedTuple):
    recordings: Samples  # (nodes, samples, 2)
    played: list[Played]


@dataclass(frozen=True)
class SimulatedRoom:
    """`positions` and `facings` are as a plan gives them. The real nodes hang a little off it."""

    size: tuple[float, float]
    positions: Floats  # (nodes, 2)
    facings: Floats  # degrees anticlockwise from the x axis
    places: Floats  # (places, 3), where sounds can be played
    responses: Sequence[Samples]  # for each place, (nodes, samples, 2)

    def scenes(
        self, sounds: Sequence[Sound], noise: str, noises: Sequence[Samples], rng: Generator
    ) -> Iterator[Scene]:
        """Each sound once, at a random place, in scenes of about a minute.

        The noise runs throughout a scene, from one place. Speech and the vacuum cleaner are made
        of `noises`, and the hum is synthesised.
        """
        waiting = [sounds[index] for index in rng.permutation(len(sounds))]
        while waiting:
            starts, at = [], LEAD_IN_S * SAMPLE_RATE
            for _, samples in waiting:
                starts.append(at)
                at += len(samples) + round(rng.uniform(*_GAP_S) * SAMPLE_RATE)
                if at > _SCENE_S * SAMPLE_RATE:
                    break
            scene = Scene(self._background(at, noise, noises, rng), [])
            for start in starts:
                label, samples = waiting.pop(0)
                place = self._play(
                    scene.recordings[:, start:], samples, rng.uniform(*SOUND_DB), rng
                )
                span = start / SAMPLE_RATE, (start + len(samples)) / SAMPLE_RATE
                scene.played.append(Played(label, *span, place[:2]))
            yield scene

    def _background(
        self, length: int, noise: str, noises: Sequence[Samples], rng: Generator
    ) -> Samples:
        shape = len(self.positions), 2, length
        floor = coloured_noise(int(np.prod(shape)), rng).reshape(shape) * _amplitude(_FLOOR_DB)
        recordings = np.ascontiguousarray(floor.transpose(0, 2, 1))
        if noise != "quiet":
            # It starts a second early, so that the room is already ringing with it.
            source = _noise(noise, noises, length + SAMPLE_RATE, rng)
            self._play(recordings, source, NOISE_DB[noise], rng, skip=SAMPLE_RATE)
        return recordings

    def _play(
        self, into: Samples, samples: Samples, level_db: float, rng: Generator, skip: int = 0
    ) -> Floats:
        place = int(rng.integers(len(self.places)))
        source = samples * np.float32(_amplitude(level_db) / active_rms(samples))
        heard = signal.oaconvolve(source[None, :, None], self.responses[place], axes=1)
        heard = heard[:, skip : skip + into.shape[1]]
        into[:, : heard.shape[1]] += heard
        return self.places[place]


def simulator() -> ModuleType:
    try:
        import pyroomacoustics
    except ImportError:
        raise CoughsureError("simulating rooms needs an extra: pip install '.[rooms]'") from None
    return pyroomacoustics


def simulate_room(
    size: tuple[float, float], rt60_s: float, rng: Generator, *, nodes: int = 8, places: int = 24
) -> SimulatedRoom:
    """An empty box whose sound takes `rt60_s` to fall by 60 dB, with nodes spread over its walls.

    Each node is off its plan by about 2 cm and 2 degrees, and its gain by up to 3 dB.
    """
    pyroomacoustics = simulator()
    positions, facings = _on_the_walls(size, nodes)
    angles = np.radians(facings + rng.normal(0, 2, nodes))
    across = np.column_stack([-np.sin(angles), np.cos(angles)])
    centres = positions + across * rng.normal(0, 0.02, (nodes, 1))
    microphones = np.full((nodes, 2, 3), NODE_HEIGHT_M)
    microphones[..., :2] = centres[:, None] + across[:, None] * [[-SPACING_M / 2], [SPACING_M / 2]]
    gains = 10 ** (rng.uniform(-3, 3, (nodes, 1, 1)) / 20)

    low = _CLEARANCE_M, _CLEARANCE_M, _SOURCE_HEIGHTS_M[0]
    high = size[0] - _CLEARANCE_M, size[1] - _CLEARANCE_M, _SOURCE_HEIGHTS_M[1]
    spots, box = rng.uniform(low, high, (places, 3)), [*size, _CEILING_M]
    absorption, order = pyroomacoustics.inverse_sabine(rt60_s, box)
    length, responses = round(1.2 * rt60_s * SAMPLE_RATE), []
    for spot in spots:
        room = pyroomacoustics.ShoeBox(
            box,
            fs=SAMPLE_RATE,
            materials=pyroomacoustics.Material(absorption),
            max_order=order,
            air_absorption=True,
        )
        room.add_source(spot)
        room.add_microphone_array(microphones.reshape(-1, 3).T)
        room.compute_rir()
        rows = np.array([np.pad(each[0], (0, length))[:length] for each in room.rir])
        responses.append((rows.reshape(nodes, 2, -1).transpose(0, 2, 1) * gains).astype(np.float32))
    return SimulatedRoom(size, positions, facings, spots, responses)


def with_faults(recordings: Samples, rng: Generator) -> Samples:
    """One node is dead. Each other's clock is off by up to 0.2 s and 50 parts in a million."""
    faulty = np.zeros_like(recordings)
    length = recordings.shape[1]
    for node in rng.permutation(len(recordings))[1:]:
        drifted = signal.resample(recordings[node], round(length * (1 + rng.uniform(-5e-5, 5e-5))))
        offset = round(rng.uniform(-0.2, 0.2) * SAMPLE_RATE)
        faulty[node] = drifted.take(np.arange(length) + offset, axis=0, mode="wrap")
    return faulty


def _on_the_walls(size: tuple[float, float], nodes: int) -> tuple[Floats, Floats]:
    """The walls take turns, and each spreads its nodes evenly."""
    width, depth = size
    walls = np.arange(nodes) % 4
    along = (np.arange(nodes) // 4 + 0.5) / np.bincount(walls)[walls]
    x = np.choose(walls, [along * width, along * width, _OFF_WALL_M, width - _OFF_WALL_M])
    y = np.choose(walls, [_OFF_WALL_M, depth - _OFF_WALL_M, along * depth, along * depth])
    return np.column_stack([x, y]), np.choose(walls, [90.0, 270.0, 0.0, 180.0])


def _noise(noise: str, noises: Sequence[Samples], length: int, rng: Generator) -> Samples:
    if noise == "hum":
        harmonics = np.arange(1, 21)[:, None]
        phases = (
            2 * np.pi * (50 * harmonics * np.arange(length) / SAMPLE_RATE + rng.random((20, 1)))
        )
        return (np.sin(phases) / harmonics).sum(axis=0).astype(np.float32)
    # Many people take turns to talk, but one machine runs on.
    chosen = rng.permutation(len(noises))[: None if noise == "speech" else 1]
    fade = np.sin(np.linspace(0, np.pi / 2, SAMPLE_RATE // 4, dtype=np.float32))
    joined = np.zeros(len(fade), np.float32)
    for piece in cycle(noises[index] / active_rms(noises[index]) for index in chosen):
        joined[-len(fade) :] = joined[-len(fade) :] * fade[::-1] + piece[: len(fade)] * fade
        joined = np.concatenate([joined, piece[len(fade) :]])
        if len(joined) >= length:
            break
    return joined[:length]


def _amplitude(level_db: float) -> float:
    return 10 ** ((level_db - _FULL_SCALE_DB) / 20)
