"""Feature sets: named ways to turn a clip into the record that a classifier takes.

A record is one element of a NumPy structured array, so a batch of clips slices like any `X` in
scikit-learn. Its fields are a `summary` vector, for DTW a `sequence` of frames, and with YAMNet
an `embedding`.

Model files name their feature set. A released set therefore never changes: a better one gets
a new name.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coughsure.features.describing.excerpt import cut_excerpt
from coughsure.features.describing.frames import compute_frames
from coughsure.features.describing.sequence import dtw_sequence
from coughsure.features.describing.summaries import summarise
from coughsure.features.published.paper import paper_fields, paper_librosa_fields
from coughsure.features.published.rahman import rahman_fields
from coughsure.features.published.symdetector import symdetector_fields
from coughsure.features.published.uwaoma import uwaoma_fields
from coughsure.features.published.yamnet import embed
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples
from coughsure.features.support.errors import CoughsureError

Records = NDArray[np.void]
Fields = Mapping[str, Floats]

DEFAULT_FEATURES = "standard"
# These leave the watch in listen mode, so they hold no sequence from which words might be read.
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
    check_features(features)
    fields = FEATURE_SETS[features](samples)
    return as_records({name: values[None] for name, values in fields.items()})


def as_records(columns: Mapping[str, NDArray[Any]]) -> Records:
    """Join arrays that each have one row for every clip."""
    layout = [(name, np.float32, values.shape[1:]) for name, values in columns.items()]
    records = np.empty(len(next(iter(columns.values()))), dtype=layout)
    for name, values in columns.items():
        records[name] = values
    return records


def check_features(features: str) -> None:
    if features not in FEATURE_SETS:
        raise CoughsureError(f"no feature set {features!r}; choose from {', '.join(FEATURE_SETS)}")


def probe_sound() -> Samples:
    """A fixed, fading sweep, for checking that features and models work."""
    time = np.arange(SAMPLE_RATE // 2) / SAMPLE_RATE
    return (np.sin(2 * np.pi * 7000 * time**2) * np.exp(-6 * time)).astype(np.float32)
