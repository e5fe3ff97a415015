import warnings

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from coughsure.cp_service.evaluation.count_scores import score_onsets, total_score
from coughsure.cp_service.evaluation.onset_matching import match_onsets


@pytest.fixture(scope="module")
def sed_eval():
    with warnings.catch_warnings(action="ignore"):  # of its own old imports
        import sed_eval
    return sed_eval


def crowded_onsets(rng):
    """Unsorted, and half the time on a grid, where ties and exact tolerances are common."""
    onsets = [rng.uniform(0.5, 4, rng.integers(1, 13)) for _ in range(2)]
    return [np.round(own * 20) / 20 for own in onsets] if rng.random() < 0.5 else onsets


@pytest.mark.parametrize("tolerance_s", [0.1, 0.25, 0.6])
def test_the_scores_are_those_of_sed_eval(sed_eval, tolerance_s):
    def events(onsets):
        return [{"event_label": "cough", "onset": own, "offset": own + 0.3} for own in onsets]

    rng, scores = np.random.default_rng(0), []
    theirs = sed_eval.sound_event.EventBasedMetrics(
        ["cough"], evaluate_offset=False, t_collar=tolerance_s
    )
    for _ in range(150):
        true, counted = crowded_onsets(rng)
        theirs.evaluate(events(true), events(counted))
        scores.append(score_onsets(true, counted, 5, tolerance_s))
        assert total_score(scores).matched == theirs.overall["Ntp"]
    total = total_score(scores)
    ours = {"f_measure": total.f1, "precision": total.precision, "recall": total.sensitivity}
    assert ours == pytest.approx(theirs.overall_f_measure())


def test_the_pairs_are_the_closest_of_the_most():
    rng = np.random.default_rng(1)
    for _ in range(300):
        true, counted = crowded_onsets(rng)
        errors = np.abs(true[:, None] - counted)
        best = errors[linear_sum_assignment(np.where(errors <= 0.25, errors, 1000))]
        pairs, missed, false = match_onsets(true, counted)
        assert len(pairs) == (best <= 0.25).sum()
        assert sum(errors[pair] for pair in pairs) == pytest.approx(best[best <= 0.25].sum())
        assert sorted([own for own, _ in pairs] + missed) == list(range(len(true)))
        assert sorted([own for _, own in pairs] + false) == list(range(len(counted)))


def test_the_nearest_onset_is_given_up_for_one_more_pair():
    assert match_onsets([1.0, 1.3], [1.2, 1.5]).pairs == [(0, 0), (1, 1)]


def test_a_month_of_coughs_is_matched():
    onsets = np.arange(50_000) * 0.3
    assert len(match_onsets(onsets, onsets + 0.1).pairs) == len(onsets)


def test_what_cannot_be_known_is_none():
    quiet, deaf, jumpy = (score_onsets(*own, 1800) for own in (([], []), ([1], []), ([], [1])))
    assert (quiet.sensitivity, quiet.precision, quiet.f1) == (None, None, None)
    assert (deaf.sensitivity, deaf.precision, deaf.f1) == (0, None, 0)
    assert (jumpy.sensitivity, jumpy.precision, jumpy.false_per_hour) == (None, 0, 2)
    assert total_score([quiet, deaf, jumpy]).exact_share == 1 / 3
    assert total_score([]).false_per_hour is total_score([]).exact_share is None
