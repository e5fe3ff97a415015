"""Which training events DTW compares a new one with."""

from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from numpy.random import Generator
from tqdm import tqdm

from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE
from coughsure.datasets.scenes import marks as marking
from coughsure.datasets.scenes.tracks import Track
from coughsure.datasets.simulation import acoustics
from coughsure.features.decoding.audio import load_audio
from coughsure.features.descriptors import Records, describe_recording
from coughsure.features.encoding.learned_features import LearnedFeatures
from coughsure.features.encoding.onsets import onset_chance
from coughsure.features.encoding.passage import at_onset
from coughsure.features.samples import Samples

_ONSET_MARKS = {COUGH: marking.COUGH_ONSET, SNEEZE: marking.SNEEZE_ONSET}
_COPIES = {COUGH: 1, SNEEZE: 8, OTHER: 1}
_REFERENCES = {COUGH: 800, SNEEZE: 300, OTHER: 1400}
_EASY_WEIGHT = 0.1
_NEAR_FRAMES = 6
_TRACKS_AT_ONCE = 100


def choose_references(
    tracks: Sequence[Track], features: LearnedFeatures, seed: int
) -> tuple[Records, list[str]]:
    """Other sounds are the likelier to be chosen, the more they are like a cough or a sneeze."""
    records, labels = marked_events(tracks, features, seed)
    weights = onset_chance(features.encoder.chances(at_onset(records["sequence"]))) + _EASY_WEIGHT
    rng, chosen = np.random.default_rng(seed), []
    for label, most in _REFERENCES.items():
        own = np.flatnonzero(np.array(labels) == label)
        chances = (
            weights[own].astype(float) / weights[own].sum(dtype=float) if label == OTHER else None
        )
        chosen += rng.choice(own, min(most, len(own)), replace=False, p=chances).tolist()
    return records[chosen], [labels[index] for index in chosen]


def marked_events(
    tracks: Sequence[Track], features: LearnedFeatures, seed: int
) -> tuple[Records, list[str]]:
    """The events of varied copies of the tracks' clips, where the marks say what they are."""
    starts = range(0, len(tracks), _TRACKS_AT_ONCE)
    batches = Parallel(-1 if len(starts) > 2 else 1, return_as="generator")(
        delayed(_events)(tracks[start : start + _TRACKS_AT_ONCE], features, [seed, start])
        for start in starts
    )
    progress = tqdm(batches, "references", len(starts), leave=False, disable=None)
    records, labels = zip(*(event for batch in progress for event in batch), strict=True)
    return np.concatenate(records), list(labels)


def _events(
    tracks: Sequence[Track], features: LearnedFeatures, seed: Sequence[int]
) -> list[tuple[Records, str]]:
    rng, found = np.random.default_rng(seed), []
    for track in tracks:
        samples, marks = load_audio(track.clip.path), track.marked_by(features.encoder).marks
        for _ in range(_COPIES[track.label]):
            for event in describe_recording([_varied(samples, rng)], features):
                frame, _ = marking.frames_of(event.start_s, event.end_s)
                if label := _label(marks[max(0, frame - _NEAR_FRAMES) : frame + _NEAR_FRAMES]):
                    found.append((event.record, label))
    return found


def _label(marks: marking.Marks) -> str | None:
    sure = (label for label, mark in _ONSET_MARKS.items() if (marks == mark).any())
    return next(sure, None if (marks & marking.ONSETS).any() else OTHER)


def _varied(samples: Samples, rng: Generator) -> Samples:
    """Only in ways that leave each sound at its time."""
    if rng.random() < 0.3:
        samples = acoustics.reverberate(samples, rng)
    if rng.random() < 0.5:
        samples = acoustics.add_noise(samples, rng, rng.uniform(8, 40))
    samples = acoustics.tilt(samples, rng.normal(0, 2.5), rng.normal(0, 3, 8))
    if rng.random() < 0.2:
        samples = acoustics.denoise(samples, rng)
    return acoustics.as_lowest_mp3(samples) if rng.random() < 0.15 else samples
