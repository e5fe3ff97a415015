"""Folds that never divide a speaker or an original recording."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.records import DatasetError

_Group = tuple[str, str]  # Source and group.
_Kind = tuple[str, str]  # Source and label: calibration needs every source in every fold.


def assign_folds(clips: Sequence[Clip], n_folds: int = 5, *, seed: int = 0) -> list[Clip]:
    """Return the clips in the same order, each with a fold from 1 to `n_folds`.

    Official folds are kept. Other groups go, largest first, to the fold that has the least of
    their labels. scikit-learn's `StratifiedGroupKFold` can neither start from given folds nor
    take labels that all have fewer clips than there are folds.
    """
    if n_folds < 2:
        raise DatasetError(f"a split needs at least 2 folds, not {n_folds}")
    loads: dict[int, Counter[_Kind]] = {fold: Counter() for fold in range(1, n_folds + 1)}
    folds: dict[_Group, int] = {}
    waiting: dict[_Group, Counter[_Kind]] = defaultdict(Counter)
    for clip in clips:
        group = clip.source, clip.group
        if clip.fold is None:
            waiting[group][clip.source, clip.label] += 1
        elif clip.fold in loads:
            loads[clip.fold][clip.source, clip.label] += 1
            folds[group] = min(clip.fold, folds.get(group, clip.fold))
        else:
            raise DatasetError(f"{clip.path} is in fold {clip.fold}, outside 1 to {n_folds}")

    totals = Counter((clip.source, clip.label) for clip in clips)

    def turn(group: _Group) -> tuple[bool, int, bytes]:
        shuffled = hashlib.sha256(repr((seed, group)).encode()).digest()
        return group not in folds, -waiting[group].total(), shuffled

    def crowding(fold: int, labels: Counter[_Kind]) -> tuple[float, int]:
        # In shares of each label, so that a rare label weighs as much as a common one.
        shares = (labels[name] * loads[fold][name] / totals[name] ** 2 for name in sorted(labels))
        return sum(shares), loads[fold].total()

    for group in sorted(waiting, key=turn):
        if group not in folds:
            folds[group] = min(loads, key=lambda fold: crowding(fold, waiting[group]))
        loads[folds[group]].update(waiting[group])
    return [replace(clip, fold=clip.fold or folds[clip.source, clip.group]) for clip in clips]
