"""How many varied events each training clip gives, so that no source or person speaks for a label.

Every figure here was chosen with whole sources left out of training.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np

from coughsure.cp_service.model.calibration.examples import Describer, Example
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE, label_of
from coughsure.datasets.examples.cuts import MAIN_EVENT_SHARE, Varied
from coughsure.datasets.examples.extraction import describe_cuts
from coughsure.datasets.loading.clips import Clip

# Sneezes are rare, and a larger share would take single coughs for them.
_LABEL_SHARES = {COUGH: 0.27, SNEEZE: 0.09, OTHER: 0.64}
_ANY_LABEL_SHARE = 0.2
# Among ESC-50's fifty kinds these would be lost, and they are the likeliest false coughs.
_HUMAN_KINDS = ("breathing", "crying_baby", "drinking_sipping", "laughing", "snoring")
_VOICE_KINDS = ("speech", "word")
_SIMULATED_WEIGHTS = {OTHER: 0.3, SNEEZE: 0.2}
# The weak coughs at the end of a bout are worth the few breaths that come in with them.
_LEAST_SHARES = {COUGH: 1 / 20, OTHER: 0}


class _Original(NamedTuple):
    clip: Clip
    label: str
    simulation: str | None = None


def varied_examples(
    clips: Sequence[Clip], describer: Describer, count: int, backgrounds: Sequence[Clip] = ()
) -> list[Example]:
    """About `count` examples. A simulated one's clip is relabelled as what it now is."""
    events = Counter(describer.describe(clips)[1])
    shares = _shares(events, describer.labels)
    # Rounding the running total keeps small shares from all rounding to nothing.
    counts = np.diff(np.rint(np.cumsum(list(shares.values())) * count), prepend=0).astype(int)
    places = tuple(clip.path for clip in backgrounds)
    owners, cuts = [], []
    for (clip, label, simulation), own in zip(shares, counts.tolist(), strict=True):
        if own:
            kind = f"simulated {simulation}" if label == OTHER else label
            owners.append(replace(clip, label=kind) if simulation else clip)
            least = _LEAST_SHARES.get(label_of(clip.label, describer.labels), MAIN_EVENT_SHARE)
            cuts.append(Varied(own, MAIN_EVENT_SHARE if simulation else least, places, simulation))
    records, made_of = describe_cuts(owners, cuts, describer.features, cache=describer.cache)
    return list(zip(made_of, records[:, None], strict=True))


def _shares(events: Mapping[Clip, int], labels: Sequence[str]) -> dict[_Original, float]:
    """A person weighs as the root of their events, and a source as the root of its people."""
    sources: dict[tuple[str, str, str | None], list[_Original]] = defaultdict(list)
    for clip in events:
        for own in _originals(clip, labels):
            kind = clip.label if clip.label in _HUMAN_KINDS else own.simulation
            sources[own.label, clip.source, kind].append(own)
    weights: dict[str, dict[_Original, float]] = defaultdict(dict)
    for originals in sources.values():
        sizes = Counter[str]()
        for own in originals:
            sizes[own.clip.group] += events[own.clip]
        scale = 1 / sqrt(sum(map(sqrt, sizes.values())))
        for own in originals:
            weight = scale * events[own.clip] / sqrt(sizes[own.clip.group])
            weights[own.label][own] = weight * (
                _SIMULATED_WEIGHTS[own.label] if own.simulation else 1
            )
    wanted = {label: _LABEL_SHARES.get(label, _ANY_LABEL_SHARE) for label in weights}
    shares: dict[_Original, float] = {}
    for label, own_weights in weights.items():
        scale = wanted[label] / sum(wanted.values()) / sum(own_weights.values())
        shares |= {original: weight * scale for original, weight in own_weights.items()}
    return shares


def _originals(clip: Clip, labels: Sequence[str]) -> Iterator[_Original]:
    label = label_of(clip.label, labels)
    yield _Original(clip, label)
    if label == COUGH and OTHER in labels:
        yield _Original(clip, OTHER, "backwards")
    if label == OTHER and clip.label in _VOICE_KINDS:
        yield from (_Original(clip, OTHER, foil) for foil in ("breathy", "throaty"))
    if label == OTHER and clip.label == "word" and SNEEZE in labels:
        yield _Original(clip, SNEEZE, "sneezed")
