"""Which calibration clips share a stratum."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.labels import label_of
from coughsure.cp_service.model.sets.conformal import Calibration, Stratum, true_strangeness
from coughsure.datasets.loading.clips import Clip
from coughsure.features.support.errors import CoughsureError

# Fewer clips cannot rule a label out at 95% confidence.
MIN_STRATUM = 20
# A label answers to the strictest of its strata, so many small ones would widen sets by chance.
MIN_KIND = 30
_LEAST_KIND_SHARE = 0.1  # of its source


def calibrate_in_strata(scored: Scored, members: Mapping[str, Sequence[int]]) -> Calibration:
    clips = scored.clips
    labels = [label_of(clip.label, list(members)) for clip in clips]
    for clip, label in zip(clips, labels, strict=True):
        if label not in members:
            raise CoughsureError(
                f"{clip.path} is labelled {clip.label!r}; the model knows {', '.join(members)}"
            )
    strangeness = true_strangeness(scored.class_scores, members, labels)
    strata = []
    for label in members:
        own = {index: clip for index, clip in enumerate(clips) if labels[index] == label}
        for name, indices in _partition(own).items():
            strata.append(Stratum(name, (label,), strangeness[indices]))
    return Calibration(members, tuple(strata))


def pool_rare_labels(calibration: Calibration) -> Calibration:
    """Join the strata that are still too small. Their labels then share one promise."""
    small = [s for s in calibration.strata if len(s.strangeness) < MIN_STRATUM]
    if len(small) < 2:
        return calibration
    labels = tuple(label for stratum in small for label in stratum.labels)
    pooled = Stratum(" and ".join(labels), labels, np.concatenate([s.strangeness for s in small]))
    large = [s for s in calibration.strata if len(s.strangeness) >= MIN_STRATUM]
    return Calibration(calibration.members, (pooled, *large))


def _partition(clips: Mapping[int, Clip]) -> dict[str, list[int]]:
    """One label's clips by source, with common kinds apart and small strata pooled."""

    def size(indices: list[int]) -> int:
        return len({clips[index] for index in indices})  # a clip's events count as one

    kinds: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, clip in clips.items():
        kinds[clip.source, clip.label].append(index)
    strata: dict[str, list[int]] = defaultdict(list)
    sources = Counter(clip.source for clip in set(clips.values()))
    for (source, kind), indices in sorted(kinds.items()):
        is_common = size(indices) >= max(MIN_KIND, _LEAST_KIND_SHARE * sources[source])
        strata[f"{source}: {kind}" if is_common else source] += indices
    while len(strata) > 1:
        smallest, second = sorted(strata, key=lambda name: size(strata[name]))[:2]
        if size(strata[smallest]) >= MIN_STRATUM:
            break
        strata[f"{second} + {smallest}"] = strata.pop(second) + strata.pop(smallest)
    return strata
