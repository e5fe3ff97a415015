from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.calibration.strata import calibrate_in_strata
from coughsure.cp_service.model.sets.conformal import Stratum
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.datasets.loading.clips import Clip
from coughsure.features.support.errors import CoughsureError

MEMBERS = {"cough": [0], "other": [1]}
few_values = st.integers(0, 5)  # so that ties are common


def clips(*kinds):
    return [
        Clip(Path(f"{source}-{kind}-{number}"), kind, str(number), source)
        for source, kind, count in kinds
        for number in range(count)
    ]


def scores(cough_lead):
    return np.column_stack([cough_lead, np.zeros(len(cough_lead))])


@given(st.lists(few_values, min_size=1, max_size=30), few_values)
def test_p_values_follow_the_formula_with_ties(calibration, new):
    stratum = Stratum("any", ("cough",), np.array(calibration, float))
    expected = (sum(score >= new for score in calibration) + 1) / (len(calibration) + 1)
    assert stratum.p_values(np.array([new], float)).tolist() == [expected]


def test_sets_match_exact_arithmetic_at_every_boundary():
    for size in (10, 20, 39, 100, 200):
        p_values = {str(rank): rank / size for rank in range(1, size + 1)}
        for percent in range(1, 100):
            expected = [k for k in p_values if Fraction(int(k), size) > 1 - Fraction(percent, 100)]
            assert Prediction(p_values, "id").prediction_set(percent / 100) == expected


@pytest.mark.parametrize("confidence", [0, 1, 95, -0.1, float("nan")])
def test_confidence_outside_0_to_1_is_refused(confidence):
    with pytest.raises(CoughsureError, match="between 0 and 1"):
        Prediction({"cough": 0.5}, "id").prediction_set(confidence)


@pytest.mark.parametrize("strangeness", [[], [1.0, np.nan]])
def test_a_meaningless_stratum_is_refused(strangeness):
    with pytest.raises(CoughsureError, match="empty or not finite"):
        Stratum("any", ("cough",), np.array(strangeness))


@given(st.lists(few_values, min_size=1), st.lists(st.lists(st.integers(-1, 11)), max_size=4))
def test_earlier_questions_change_no_p_value(known, questions):
    stratum = Stratum("all", ("cough",), np.array(known, np.float32))
    for halves in questions:
        asked = np.array(halves) / 2
        expected = [(sum(each >= one for each in known) + 1) / (len(known) + 1) for one in asked]
        assert stratum.p_values(asked).tolist() == expected


def test_a_rare_hard_kind_keeps_its_own_coverage():
    rng = np.random.default_rng(0)
    known = clips(("a", "cough", 500), ("a", "rain", 5000), ("a", "laugh", 500))
    leads = np.concatenate([rng.normal(3, 1, 500), rng.normal(-4, 1, 5000), rng.normal(0, 1, 500)])
    calibration = calibrate_in_strata(Scored(known, scores(leads)), MEMBERS)
    laughs = calibration.p_values(scores(rng.normal(0, 1, 2000)))
    assert np.mean(laughs[:, 1] > 0.1) == pytest.approx(0.9, abs=0.04)


def test_small_strata_are_pooled():
    known = clips(
        ("phone", "cough", 160),
        ("clinic", "cough", 22),
        ("esc50", "coughing", 8),
        ("esc50", "rain", 12),
        ("esc50", "dog", 12),
    )
    calibration = calibrate_in_strata(Scored(known, scores(np.arange(len(known)))), MEMBERS)
    sizes = {stratum.name: len(stratum.strangeness) for stratum in calibration.strata}
    assert sizes == {"phone: cough": 160, "clinic + esc50": 30, "esc50": 24}
    assert calibration.p_floors == {"cough": 1 / 31, "other": 1 / 25}


def test_an_answer_says_when_it_cannot_be_trusted():
    prediction = Prediction({"cough": 0.05, "other": 0.01}, "id", {"cough": 0.05, "other": 0.01})
    assert "unlike anything" in prediction.warnings(0.95)[0]
    assert prediction.warnings(0.99) == [
        "the calibration for cough supports at most 95.0% confidence, so cough cannot be ruled out"
    ]
