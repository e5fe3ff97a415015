"""Labelled clips as the examples that a model learns from: whole, or event by event."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.classification.estimator import Classifier
from coughsure.cp_service.model.labels import OTHER, label_of
from coughsure.datasets.examples.augmentation import augment
from coughsure.datasets.examples.cuts import Cut
from coughsure.datasets.examples.extraction import (
    Variation,
    describe_clips,
    describe_cuts,
    describe_events,
)
from coughsure.datasets.loading.clips import Clip
from coughsure.features.descriptors import Records

Example = tuple[Clip, Records]


@dataclass(frozen=True)
class Describer:
    features: str
    labels: Sequence[str]
    of_events: bool = False
    cache: Path | None = None

    def describe(self, clips: Sequence[Clip], copy: int = 0) -> tuple[Records, list[Clip]]:
        """Records, and the clip of each. Copy 0 is the original, and the rest are augmented."""
        vary = augment if copy else None
        if not self.of_events:
            records = describe_clips(clips, self.features, cache=self.cache, vary=vary, seed=copy)
            return records, list(clips)
        others = {clip.label for clip in clips if label_of(clip.label, self.labels) == OTHER}
        return describe_events(
            clips, self.features, cache=self.cache, vary=vary, seed=copy, throughout=others
        )

    def score(self, classifier: Classifier, clips: Sequence[Clip]) -> Scored:
        records, owners = self.describe(clips)
        return Scored(owners, classifier.class_scores(records))

    def score_cuts(
        self,
        classifier: Classifier,
        clips: Sequence[Clip],
        labelled: Cut,
        other: Cut,
        vary: Variation | None = None,
    ) -> Scored:
        """Clips of `other` are that throughout, so they can take another cut than the rest."""
        cuts = [other if label_of(clip.label, self.labels) == OTHER else labelled for clip in clips]
        records, owners = describe_cuts(clips, cuts, self.features, cache=self.cache, vary=vary)
        return Scored(owners, classifier.class_scores(records))
