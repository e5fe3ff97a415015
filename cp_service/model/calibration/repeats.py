"""Leaving copies out of scored clips.

`find_originals` tells copies by their audio, and `Scored.copies` holds its answer. Where the audio
is gone, exact copies still show: only the same sound gives the very same scores.
"""

from collections import defaultdict

from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.datasets.loading.clips import Clip


def without_repeats(clips: Scored, events: Scored | None) -> tuple[Scored, Scored | None, int]:
    """Both parts with the first of each sound alone, and the number of clips left out."""
    repeats = _repeats(clips) | (_repeats(events) if events else set())

    def is_first(clip: Clip) -> bool:
        return clip not in repeats

    count = len({clip.path for clip in repeats})
    return clips.where(is_first), events.where(is_first) if events else None, count


def _repeats(scored: Scored) -> set[Clip]:
    sounds: dict[Clip, set[tuple[str, bytes]]] = defaultdict(set)
    for clip, scores in zip(scored.clips, scored.class_scores, strict=True):
        sounds[clip].add((clip.label, scores.tobytes()))
    seen: set[tuple[str, bytes]] = set()
    repeats = set()
    for clip, own in sounds.items():
        if own <= seen or clip.path in scored.copies:
            repeats.add(clip)
        seen |= own
    return repeats
