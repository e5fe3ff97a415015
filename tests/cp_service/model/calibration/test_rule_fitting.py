from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.model.calibration.rule_fitting import fit_count_rule, remeasure
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.datasets.loading.clips import Clip

MEMBERS = {"cough": [0], "sneeze": [1], "other": [2]}


def events(rng, *kinds):
    """Each kind is a source, a label, and how far that label's score leads."""
    clips, scores = [], []
    for source, label, lead in kinds:
        clips += [Clip(Path(f"{source}{n}"), label, str(n), source) for n in range(200)]
        scores.append(rng.normal(size=(200, 3)) + lead * np.eye(3)[MEMBERS[label]])
    return Scored(clips, np.vstack(scores))


@given(st.integers(0, 999), st.floats(0, 0.1))
def test_no_source_is_counted_more_often_than_allowed(seed, rate):
    rng = np.random.default_rng(seed)
    kinds = ("ward", "cough", 3), ("ward", "sneeze", 3), ("talk", "other", 2), ("tv", "other", 1)
    scored = events(rng, *kinds)
    rule = fit_count_rule(scored, MEMBERS, {"talk": rate})
    counted = np.reshape(rule.counted_as(scored.class_scores, MEMBERS), (4, 200))
    for label in ("cough", "sneeze"):
        assert np.mean(counted[2] == label) <= rate
        assert np.mean(counted[3] == label) <= 0.04
    assert np.mean(counted[0] == "sneeze") <= 0.04
    assert np.mean(counted[0] == "cough") > 0.1


def test_easy_other_sounds_do_not_make_every_odd_sound_count():
    scored = events(np.random.default_rng(0), ("ward", "cough", 20), ("talk", "other", 20))
    rule = fit_count_rule(scored, MEMBERS, {})
    assert rule.counted_as(np.array([[0, 0, 5.0]]), MEMBERS) == [None]


def test_coughs_that_the_gate_missed_lower_the_share_counted():
    scored = events(np.random.default_rng(0), ("ward", "cough", 20), ("talk", "other", 20))
    rule = fit_count_rule(scored, MEMBERS, {})
    unheard = [Clip(Path(str(n)), "cough", f"faint {n}", "ward") for n in range(200)]
    lower = remeasure(rule, scored, MEMBERS, unheard=unheard)
    assert rule.rates.coughs_counted.mean > 0.99
    assert round(lower.rates.coughs_counted.mean, 2) == 0.5
    assert remeasure(rule, scored, MEMBERS, unheard=unheard, only=["other"]) == rule
