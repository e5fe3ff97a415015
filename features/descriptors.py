"""Feature sets: named ways to turn a clip into the record that a classifier takes.

A record is one element of a NumPy structured array, so a batch of clips slices like any `X` in
scikit-learn. Its fields are a `summary` vector, for DTW a `sequence` of frames, and with YAMNet
an `embedding`.

Model files name their feature set. A released set therefore never changes: a better one gets
a new name. An encoder is a feature set too, named after its weights.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coughsure.features.describing.excerpt import cut_excerpt
from coughsure.features.describing.frames import compute_frames
from coughsure.features.describing.sequence import dtw_sequence
from coughsure.features.describing.summaries import summarise
from coughsure.features.encoding.hearing import hear_events, likeliest_sequence, sequence_near
from coughsure.features.encoding.learned_features import LearnedFeatures
from coughsure.features.event_finding.events import LEAD, TAIL, SoundEvent, find_events
from coughsure.features.published.paper import paper_fields, paper_librosa_fields
from coughsure.features.published.rahman import rahman_fields
from coughsure.features.published.symdetector import symdetector_fields
from coughsure.features.published.uwaoma import uwaoma_fields
from coughsure.features.published.yamnet import embed
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples, check_clip
from coughsure.features.support.errors import CoughsureError

Records = NDArray[np.void]
Fields = Mapping[str, Floats]

DEFAULT_FEATURES = "standard"
# What models without an encoder describe events by. No words can be read from them.
EVENT_FEATURES = "summary"


def _standard(samples: Samples) -> Fields:
    excerpt = cut_excerpt(samples)
    frames = compute_frames(excerpt)
    return {
        "sequence": dtw_sequence(frames),
        "summary": _joined(summarise(excerpt, frames)),
    }


def _summary(samples: Samples) -> Fields:
    excerpt = cut_excerpt(samples)
    return {"summary": _joined(summarise(excerpt, compute_frames(excerpt)))}


def _joined(families: Fields) -> Floats:
    return np.concatenate(list(families.values()))


def _with_yamnet(samples: Samples) -> Fields:
    return {**_standard(samples), "embedding": embed(cut_excerpt(samples))}


FEATURE_SETS: dict[str, Callable[[Samples], Fields]] = {
    "standard": _standard,
    "summary": _summary,
    "paper": paper_fields,
    "paper-librosa": paper_librosa_fields,
    "yamnet": _with_yamnet,
    "symdetector": symdetector_fields,
    "rahman": rahman_fields,
    "uwaoma": uwaoma_fields,
}


def describe(samples: Samples, features: str = DEFAULT_FEATURES) -> Records:
    """One clip as a batch of one record. Join batches with `np.concatenate`."""
    if isinstance(features, LearnedFeatures):
        check_clip(samples)
        return as_records({"sequence": likeliest_sequence(features.encoder, samples)[None]})
    check_features(features)
    fields = FEATURE_SETS[features](samples)
    return as_records({name: values[None] for name, values in fields.items()})


@dataclass(frozen=True)
class DescribedEvent(SoundEvent):
    record: Records  # a batch of one


def describe_recording(blocks: Iterable[Samples], features: str) -> Iterator[DescribedEvent]:
    """The events of a recording of any length, in order, each with its record."""
    if isinstance(features, LearnedFeatures):
        for event, sequence in hear_events(features.encoder, blocks):
            yield DescribedEvent(**vars(event), record=as_records({"sequence": sequence[None]}))
    else:
        for event in find_events(blocks):
            yield DescribedEvent(**vars(event), record=describe(event.samples, features))


def events_in(blocks: Iterable[Samples], features: str) -> Iterator[SoundEvent]:
    """The events of `describe_recording`, for a caller that has no use for their records."""
    if isinstance(features, LearnedFeatures):
        return (event for event, _ in hear_events(features.encoder, blocks))
    return find_events(blocks)


def describe_within(samples: Samples, event: SoundEvent, features: str) -> Records:
    """An event as it is heard in `samples`, when it was found in another microphone's."""
    start, end = round(event.start_s * SAMPLE_RATE), round(event.end_s * SAMPLE_RATE)
    if isinstance(features, LearnedFeatures):
        return as_records({"sequence": sequence_near(features.encoder, samples, start)[None]})
    return describe(samples[max(0, start - LEAD) : end + TAIL], features)


def as_records(columns: Mapping[str, NDArray[Any]]) -> Records:
    """Join arrays that each have one row for every clip."""
    layout = [(name, np.float32, values.shape[1:]) for name, values in columns.items()]
    records = np.empty(len(next(iter(columns.values()))), dtype=layout)
    for name, values in columns.items():
        records[name] = values
    return records


def check_features(features: str) -> None:
    if features not in FEATURE_SETS and not isinstance(features, LearnedFeatures):
        raise CoughsureError(f"no feature set {features!r}; choose from {', '.join(FEATURE_SETS)}")


def probe_sound() -> Samples:
    """A fixed, fading sweep, for checking that features and models work."""
    time = np.arange(SAMPLE_RATE // 2) / SAMPLE_RATE
    return (np.sin(2 * np.pi * 7000 * time**2) * np.exp(-6 * time)).astype(np.float32)
