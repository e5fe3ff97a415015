"""A few minutes in a wearer's day, staged as the two files that the watch agent replays."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.random import Generator

from coughsure.cp_service.model.labels import MONITOR_LABELS, OTHER, label_of
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.records import DatasetError
from coughsure.datasets.simulation.motion import add_raise, resting
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.features.support.errors import AudioError

HELD_OUT_FOLD = 5  # the shipped model neither trains nor calibrates on it
EVENT_SPACING_S = 10
_MOTION_RATE_HZ = 50
_RAISE_AT_S = 2.0
_SOUND_AT_S = 2.3  # the hand is on its way up

# Each event's true label, and whether the hand rises with it.
_SCRIPT = [
    *[("cough", True), ("other", True), ("sneeze", True)] * 2,
    ("cough", False),
    *[("other", True), ("cough", True), ("sneeze", True)] * 2,
]


@dataclass(frozen=True)
class Event:
    label: str
    name: str
    samples: Samples
    hand_raised: bool
    clip: Clip | None = None


def find_esc50(data: Path | None) -> Path | None:
    """Return the ESC-50 folder, which is `data` or lies inside it, or None if there is none."""
    if data is None:
        return None
    folders = (data / "esc50", data, data / "ESC-50-master", data / "esc50" / "ESC-50-master")
    return next((folder for folder in folders if (folder / "meta").is_dir()), None)


def cast_events(clips: Sequence[Clip], rng: Generator) -> list[Event]:
    """Cast the script at random. A part that no clip fits goes to any, while they last."""
    unused = [clips[index] for index in rng.permutation(len(clips))]
    events = []
    for wanted, hand_raised in _SCRIPT[: len(clips)]:
        clip = next((c for c in unused if label_of(c.label, MONITOR_LABELS) == wanted), unused[0])
        unused.remove(clip)
        label = label_of(clip.label, MONITOR_LABELS)
        name = clip.label.replace("_", " ") if label == OTHER else label
        try:
            events.append(Event(label, name, load_audio(clip.path), hand_raised, clip))
        except AudioError as error:
            raise DatasetError(f"{clip.path}: {error}") from None
    return events


def synthetic_events(rng: Generator) -> list[Event]:
    """Cast the script with simulated sounds."""
    others = cycle(("speech", "knock", "tone"))
    events = []
    for label, hand_raised in _SCRIPT:
        name = next(others) if label == "other" else label
        events.append(Event(label, name, synthesise(name, rng), hand_raised))
    return events


def write_audio(events: Sequence[Event], path: Path) -> None:
    track = np.zeros((len(events), EVENT_SPACING_S * SAMPLE_RATE), np.float32)
    first = round(_SOUND_AT_S * SAMPLE_RATE)
    for slot, event in zip(track, events, strict=True):
        sound = event.samples[: len(slot) - first]
        slot[first : first + len(sound)] = sound
    path.write_bytes(encode_wav(track.ravel()))


def write_motion(events: Sequence[Event], path: Path, rng: Generator) -> None:
    trace = resting(len(events) * EVENT_SPACING_S, _MOTION_RATE_HZ, rng)
    for index, event in enumerate(events):
        if event.hand_raised:
            add_raise(trace, _MOTION_RATE_HZ, index * EVENT_SPACING_S + _RAISE_AT_S)
    rows = np.column_stack([np.arange(len(trace)) / _MOTION_RATE_HZ, trace])
    np.savetxt(path, rows, fmt="%.3f", delimiter=",", header="time_s,x,y,z", comments="")
