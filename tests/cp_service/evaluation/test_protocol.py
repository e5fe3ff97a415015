from pathlib import Path

import numpy as np
import pytest

from coughsure.cp_service.evaluation.baselines import BASELINES, PairwiseModel
from coughsure.cp_service.evaluation.protocol import Folds
from coughsure.datasets.loading.clips import Clip
from coughsure.features.descriptors import as_records
from coughsure.features.support.errors import CoughsureError


def blobs(count, *, labels="abc", apart=6.0):
    """Clips in five folds, with records around one point for each label."""
    rng = np.random.default_rng(0)
    targets = np.arange(count) % len(labels)
    clips = [
        Clip(Path(str(index)), labels[target], str(index), "blobs", index % 5 + 1)
        for index, target in enumerate(targets)
    ]
    summary = apart * np.eye(3)[targets] + rng.normal(size=(count, 3))
    sequence = summary[:, None] + rng.normal(size=(count, 4, 3))
    return clips, as_records({"summary": summary, "sequence": sequence, "id": np.arange(count)})


def test_folds_rotate_and_no_clip_both_trains_and_is_scored():
    clips, records = blobs(30)
    folds, seen = Folds(clips), []

    def folds_of(some):
        return list(dict.fromkeys(folds.numbers[some["id"].astype(int)].tolist()))

    def spy(training, targets, numbers):
        def score(new):
            seen.append((set(folds_of(training)), folds_of(new)))
            return new["summary"]

        return score

    folds.predictions(spy, records)
    assert seen == [({1, 2, 3, 4, 5} - {fold}, [fold]) for fold in range(1, 6)]
    seen.clear()
    folds.p_values(spy, records)
    assert [trained for trained, _ in seen] == [{2, 3}, {3, 4}, {4, 5}, {5, 1}, {1, 2}]
    assert all(len(scored) == 3 and trained.isdisjoint(scored) for trained, scored in seen)


def test_a_p_value_is_a_rank_among_the_two_calibration_folds():
    clips, records = blobs(50, labels="ab", apart=1)
    folds, scores = Folds(clips), records["summary"][:, :2]
    held_out = folds.p_values(lambda *_: lambda new: new["summary"][:, :2], records)
    strange = (scores[:, ::-1].astype(float) - scores)[held_out.is_true]
    calibration = strange[folds.numbers >= 4]
    expected = [(sum(calibration >= own) + 1) / 21 for own in strange[folds.numbers == 1]]
    assert held_out.p_values[held_out.is_true][folds.numbers == 1] == pytest.approx(expected)


def test_sets_are_valid_even_for_a_classifier_that_memorises_noise():
    clips, records = blobs(600, apart=0)
    folds = Folds(clips)
    assert np.equal(folds.predictions(BASELINES["paper-1nn"], records), folds.truths).mean() < 0.4
    held_out = folds.p_values(BASELINES["paper-1nn"], records)
    assert np.mean(held_out.p_values[held_out.is_true] <= 0.1) == pytest.approx(0.1, abs=0.025)


@pytest.mark.parametrize("labels", ["ab", "abc"])
@pytest.mark.parametrize("name", BASELINES)
def test_every_baseline_separates_distant_labels(name, labels):
    clips, records = blobs(60, labels=labels)
    targets = np.searchsorted(list(labels), [clip.label for clip in clips])
    score = BASELINES[name](records[:45], targets[:45], Folds(clips).numbers[:45])
    assert score(records[45:]).argmax(axis=1).tolist() == targets[45:].tolist()


def test_the_grid_search_finds_the_best_point_from_one_matrix():
    clips, records = blobs(30)
    knn, comparisons = BASELINES["paper-1nn"], []

    def compare(new, training):
        comparisons.append(len(new))
        return knn.compare(new, training)

    def machine(*matrices, sign):
        return sign * knn.machine(*matrices, k=1)

    targets = np.arange(30) % 3
    model = PairwiseModel("summary", compare, machine, {"sign": [-1, 1, 0]})
    score = model(records, targets, Folds(clips).numbers)
    assert score(records[:3]).argmax(axis=1).tolist() == [0, 1, 2]
    assert comparisons == [30, 3]


def test_a_label_in_one_fold_only_is_never_answered_there():
    clips, records = blobs(30)
    clips[0] = Clip(Path("0"), "0 rare", "0", "blobs", 1)
    folds = Folds(clips)
    assert folds.predictions(BASELINES["paper-linear-svm"], records)[:3] == ["a", "b", "c"]
    assert np.isfinite(folds.p_values(BASELINES["paper-linear-svm"], records).p_values).all()


@pytest.mark.parametrize(("count", "labels", "cause"), [(9, "a", "two labels"), (2, "ab", "three")])
def test_too_little_data_is_refused(count, labels, cause):
    with pytest.raises(CoughsureError, match=cause):
        Folds(blobs(count, labels=labels)[0])
