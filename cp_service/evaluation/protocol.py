"""The two cross-validations: one for accuracy, and the paper's rotation for prediction sets."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from tqdm import tqdm

from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.calibration.strata import calibrate_in_strata
from coughsure.cp_service.model.classification.estimator import Classifier
from coughsure.cp_service.model.event_model import HeldOut
from coughsure.cp_service.model.sets.conformal import calibrate_together
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.splitting.splits import assign_folds
from coughsure.features.descriptors import Records
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

Targets = NDArray[np.intp]
# From new records to a score for each class that was trained on, in ascending order.
Scorer = Callable[[Records], Floats]
# From training records, their targets and their folds. It never sees another clip.
Learner = Callable[[Records, Targets, Targets], Scorer]

_UNTRAINED_SCORE = -1e6


def learner_of(classifier: Classifier) -> Learner:
    return lambda records, targets, _folds: clone(classifier).fit(records, targets).class_scores


class Folds:
    """Labelled clips in their official folds, or else in five that keep each group whole."""

    def __init__(self, clips: Sequence[Clip]) -> None:
        self._clips = clips
        self.truths = [clip.label for clip in clips]
        self.labels = tuple(sorted(set(self.truths)))
        self.numbers: Targets = np.array([clip.fold for clip in assign_folds(clips)])
        self._targets = np.searchsorted(self.labels, self.truths)
        if len(self.labels) < 2:
            raise CoughsureError("evaluation needs clips of at least two labels")
        if len(set(self.numbers)) < 3:
            raise CoughsureError(
                "evaluation needs at least three folds or groups: to train, calibrate and test"
            )

    def predictions(self, learner: Learner, records: Records) -> list[str]:
        """Each clip's best label, from a model trained on all the other folds."""
        best = np.empty(len(records), dtype=int)
        for test, others in self._turns("accuracy"):
            best[test] = self._train(learner, records, others)(records[test]).argmax(axis=1)
        return [self.labels[index] for index in best]

    def p_values(self, learner: Learner, records: Records, *, in_strata: bool = False) -> HeldOut:
        """Each clip's p-values. The two folds after its own train, and the next two calibrate.

        All labels are calibrated together as in the paper, or `in_strata` as in a trained model.
        """
        members = {label: [index] for index, label in enumerate(self.labels)}
        p_values = np.empty((len(records), len(self.labels)))
        for test, others in self._turns("prediction sets"):
            training, calibrating = np.array_split(others, 2)
            score = self._train(learner, records, training)
            chosen = np.flatnonzero(np.isin(self.numbers, calibrating))
            # One call, because a baseline fits its final machine when it scores.
            scores = score(np.concatenate([records[chosen], records[test]]))
            scored = Scored(
                [self._clips[index] for index in chosen.tolist()], scores[: len(chosen)]
            )
            if in_strata:
                calibration = calibrate_in_strata(scored, members)
            else:
                truths = [clip.label for clip in scored.clips]
                calibration = calibrate_together(scored.class_scores, members, truths)
            p_values[test] = calibration.p_values(scores[len(chosen) :])
        return HeldOut(self.labels, p_values, self.truths, [clip.source for clip in self._clips])

    def _turns(self, title: str) -> Iterator[tuple[NDArray[np.bool_], Targets]]:
        """A mask of each fold in turn, with the other folds in rotation after it."""
        folds = np.unique(self.numbers)
        for turn in tqdm(range(len(folds)), title, leave=False, unit="fold", disable=None):
            yield self.numbers == folds[turn], np.roll(folds, -turn)[1:]

    def _train(self, learner: Learner, records: Records, folds: Targets) -> Scorer:
        """Scores every label. One too rare to be in these folds ranks last."""
        chosen = np.isin(self.numbers, folds)
        trained = np.unique(self._targets[chosen])
        if len(trained) < 2:
            raise CoughsureError(
                f"only {self.labels[trained[0]]!r} is left to train on in fold "
                f"{' and '.join(map(str, folds))}: the other labels need clips from more groups"
            )
        score = learner(records[chosen], self._targets[chosen], self.numbers[chosen])

        def score_every_label(new: Records) -> Floats:
            scores = np.full((len(new), len(self.labels)), _UNTRAINED_SCORE)
            scores[:, trained] = score(new)
            return scores

        return score_every_label
