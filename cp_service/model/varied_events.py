"""How many varied events each training clip gives, so that no source or person speaks for a label.

Every figure here was chosen with whole sources left out of training: see docs/model-card.md.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np

from coughsure.cp_service.model.examples import Describer, Example
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE, label_of
from coughsure.datasets.clips import Clip
from coughsure.datasets.cuts import Varied
from coughsure.datasets.extraction import describe_cuts

# Sneezes are rare, and a larger share would take single coughs for them.
_LABEL_SHARES = {COUGH: 0.27, SNEEZE: 0.07, OTHER: 0.66}
_ANY_LABEL_SHARE = 0.2
# Among ESC-50's fifty kinds these would be lost, and they are the likeliest false coughs.
_HUMAN_KINDS = ("breathing", "crying_baby", "drinking_sipping", "laughing", "snoring")
_VOICE_KINDS = ("speech", "word")
_FOIL_WEIGHT = 0.5


class _Original(NamedTuple):
    clip: Clip
    foil: str | None


def varied_examples(
    clips: Sequence[Clip], describer: Describer, count: int, backgrounds: Sequence[Clip] = ()
) -> list[Example]:
    """About `count` examples. A foil's clip is labelled as a kind of `other`."""
    events = Counter(describer.describe(clips)[1])
    shares = _shares(events, describer.labels)
    # Rounding the running total keeps small shares from all rounding to nothing.
    counts = np.diff(np.rint(np.cumsum(list(shares.values())) * count), prepend=0).astype(int)
    places = tuple(clip.path for clip in backgrounds)
    owners, cuts = [], []
    for (clip, foil), own in zip(shares, counts.tolist(), strict=True):
        if own:
            owners.append(replace(clip, label=f"{foil} foil") if foil else clip)
            cuts.append(Varied(own, label_of(clip.label, describer.labels) == OTHER, places, foil))
    records, made_of = describe_cuts(owners, cuts, describer.features, cache=describer.cache)
    return list(zip(made_of, records[:, None], strict=True))


def _shares(events: Mapping[Clip, int], labels: Sequence[str]) -> dict[_Original, float]:
    """A person weighs as the root of their events, and a source as the root of its people."""
    sources: dict[tuple[str, ...], list[_Original]] = defaultdict(list)
    for clip in events:
        label = label_of(clip.label, labels)
        kind = clip.label if clip.label in _HUMAN_KINDS else ""
        sources[label, clip.source, kind].append(_Original(clip, None))
        for foil in _foils(clip, labels):
            sources[OTHER, clip.source, foil].append(_Original(clip, foil))
    weights: dict[str, dict[_Original, float]] = defaultdict(dict)
    for (label, *_), originals in sources.items():
        sizes = Counter[str]()
        for clip, _foil in originals:
            sizes[clip.group] += events[clip]
        scale = (_FOIL_WEIGHT if originals[0].foil else 1) / sqrt(sum(map(sqrt, sizes.values())))
        for own in originals:
            weights[label][own] = scale * events[own.clip] / sqrt(sizes[own.clip.group])
    wanted = {label: _LABEL_SHARES.get(label, _ANY_LABEL_SHARE) for label in weights}
    shares: dict[_Original, float] = {}
    for label, own_weights in weights.items():
        scale = wanted[label] / sum(wanted.values()) / sum(own_weights.values())
        shares |= {original: weight * scale for original, weight in own_weights.items()}
    return shares


def _foils(clip: Clip, labels: Sequence[str]) -> Iterator[str]:
    label = label_of(clip.label, labels)
    if label == COUGH and OTHER in labels:
        yield "backwards"
    if label == OTHER and clip.label in _VOICE_KINDS:
        yield from ("breathy", "throaty")
