from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.model.calibration.comparison import compare_part
from coughsure.cp_service.model.calibration.recalibration import recalibrate
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.labels import MONITOR_LABELS, label_of
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.loading.clips import Clip


@pytest.fixture(scope="module")
def old():
    return load_model().events


def site(model, counts, *, events=1, speakers=100, sources=1):
    """Clips whose own label scores so low that the model's old calibration rules it out."""
    clips = [
        Clip(Path(f"{kind}-{n}"), kind, str(n % speakers), f"ward {n % sources}")
        for kind, count in counts.items()
        for n in range(count)
    ] * events
    scores = np.random.default_rng(0).normal(size=(len(clips), len(model.classifier.classes_)))
    for row, clip in zip(scores, clips, strict=True):
        row[model.calibration.members[label_of(clip.label, model.labels)]] -= 1000
    return Scored(clips, scores)


def changes(old, scored):
    part = compare_part(old, recalibrate(old, scored), scored, "events")
    return part, {row.label: row for row in part.labels}


@given(st.tuples(*[st.integers(0, 45)] * 3), st.integers(1, 3), st.integers(1, 4))
def test_no_label_becomes_impossible_to_rule_out(old, counts, events, sources):
    counts = dict(zip(MONITOR_LABELS, counts, strict=True))
    _, rows = changes(old, site(old, counts, events=events, sources=sources))
    for label, row in rows.items():
        assert row.after.max_confidence >= 0.95
        assert row.renewed == (row.after.strata != row.before.strata) == (counts[label] >= 20)


def test_many_events_in_few_clips_change_nothing(old):
    assert recalibrate(old, site(old, {"cough": 19, "speech": 3}, events=10)) is old


@pytest.mark.parametrize("speakers", [1, 20])
def test_cross_validation_renews_the_labels_that_the_model_does(old, speakers):
    part, rows = changes(old, site(old, {"cough": 20, "sneeze": 19}, speakers=speakers))
    assert rows["cough"].before.coverage == 0
    assert rows["cough"].after.coverage >= 0.85
    assert rows["sneeze"].after.coverage == rows["sneeze"].before.coverage == 0
    assert part.by_speaker == (speakers > 1)


def test_spellings_of_a_label_share_a_stratum(old):
    _, rows = changes(old, site(old, {"coughs": 30, "cough.": 30}))
    assert rows["cough"].after.strata == (("ward 0: cough", 60),)
