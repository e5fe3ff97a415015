"""Labels that a classifier could tell apart by their microphones alone."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from coughsure.cp_service.model.labels import class_of, label_of
from coughsure.datasets.loading.clips import Clip


def source_warning(clips: Sequence[Clip], labels: Sequence[str] = ()) -> str | None:
    """Names the first two labels that share no source. With no `labels`, every kind is one."""
    sources: dict[str, set[str]] = defaultdict(set)
    for clip in clips:
        sources[label_of(clip.label, labels) if labels else class_of(clip.label)].add(clip.source)
    for pair in combinations(sorted(sources), 2):
        if sources[pair[0]].isdisjoint(sources[pair[1]]):
            first, second = (f"{label} ({', '.join(sorted(sources[label]))})" for label in pair)
            return (
                f"{first} and {second} share no source, so the model may learn the microphone "
                "and not the sound"
            )
    return None
