from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.records import DatasetError
from coughsure.datasets.splitting.splits import assign_folds


def clip(label, group, source="ward", fold=None):
    return Clip(Path(f"{group}.wav"), label, str(group), source, fold)


@given(
    st.lists(st.builds(clip, st.sampled_from("abc"), st.integers(0, 9), st.sampled_from("xy"))),
    st.integers(2, 6),
)
def test_groups_stay_whole_in_any_row_order(clips, n_folds):
    assigned = assign_folds(clips, n_folds)
    assert assigned[::-1] == assign_folds(clips[::-1], n_folds)
    assert all(1 <= c.fold <= n_folds for c in assigned)
    assert len({(c.source, c.group, c.fold) for c in assigned}) == len(
        {(c.source, c.group) for c in clips}
    )


def test_common_and_rare_labels_are_spread():
    clips = [clip("cough", n) for n in range(50)] + [clip("sneeze", n) for n in range(50, 53)]
    counts = Counter((c.label, c.fold) for c in assign_folds(clips))
    assert sorted(counts.values()) == [1] * 3 + [10] * 5
    assert assign_folds(clips, seed=1) != assign_folds(clips)


def test_each_source_is_spread_whatever_the_others_hold():
    clips = [clip("cough", 0, "big")] * 40 + [clip("cough", n) for n in range(5)]
    assert {c.fold for c in assign_folds(clips)[40:]} == {1, 2, 3, 4, 5}


def test_official_folds_are_kept_and_draw_their_group():
    clips = [clip("a", 1, fold=4), clip("a", 1)]
    assert [c.fold for c in assign_folds(clips)] == [4, 4]
    with pytest.raises(DatasetError, match="outside 1 to 3"):
        assign_folds(clips, 3)
