"""Labelled clips with a classifier's scores, ready to calibrate or test it."""

from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from coughsure.cp_service.model.event_model import HeldOut
from coughsure.cp_service.model.labels import label_of
from coughsure.cp_service.model.sets.conformal import Calibration
from coughsure.datasets.loading.clips import Clip
from coughsure.features.samples import Floats


@dataclass(frozen=True)
class Scored:
    """The classifier must not have trained on these clips, nor on their speakers."""

    clips: Sequence[Clip]
    class_scores: Floats
    copies: frozenset[Path] = frozenset()  # clips whose audio repeats that of an earlier one

    def where(self, keep: Callable[[Clip], bool]) -> Self:
        chosen = [index for index, clip in enumerate(self.clips) if keep(clip)]
        return type(self)([self.clips[index] for index in chosen], self.class_scores[chosen])

    def in_folds(self, folds: Container[int | None]) -> Self:
        return self.where(lambda clip: clip.fold in folds)

    def under(self, calibration: Calibration) -> HeldOut:
        return HeldOut(
            calibration.labels,
            calibration.p_values(self.class_scores),
            truths=[label_of(clip.label, calibration.labels) for clip in self.clips],
            sources=[clip.source for clip in self.clips],
        )


def count_by_source(clips: Sequence[Clip]) -> dict[str, int]:
    return dict(Counter(clip.source for clip in clips))
