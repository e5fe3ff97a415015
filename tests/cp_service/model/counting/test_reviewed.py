import numpy as np
import pytest

from coughsure.cp_service.model.counting.estimates import CountRates, Share, estimate_counts
from coughsure.cp_service.model.counting.reviewed import Sample, own_rates, with_reviews

RARELY = Share(0.01, 0.005)
RATES = CountRates(*[Share(0.8, 0.05)] * 2, RARELY, RARELY, Share(0.01, 0.01), Share(0.001, 0.001))
POOL = (2000, 100, 100_000)


def coughs(tables):
    return estimate_counts(tables, 0.9)["cough"][0]


def after_hearing(right, false, uncounted=(0, 0, 0)):
    sample = Sample(POOL, ((right, 0, false), (0, 0, 0), uncounted))
    return coughs({own_rates(RATES, (sample,)): [POOL]})


@pytest.mark.parametrize("right", [25, 90])
def test_a_sample_narrows_the_interval_around_what_was_heard(right):
    before, after = coughs({RATES: [POOL]}), after_hearing(right, 100 - right)
    assert after.estimate == pytest.approx(POOL[0] * right / 100 / 0.8, rel=0.08)
    assert after.high - after.low < (before.high - before.low) / 3


def test_reviews_can_show_missed_coughs_but_never_that_there_are_none():
    assert after_hearing(100, 0, (0, 0, 5000)).estimate > 1.15 * POOL[0]
    assert after_hearing(100, 0, (60, 0, 4940)).estimate > 1.4 * POOL[0]


def test_false_coughs_that_were_reviewed_are_not_taken_off_twice():
    reviewed = np.zeros((1, 3, 3), np.int64)
    reviewed[0, 0] = 500, 0, 500
    counted = np.array([POOL])
    half_heard = coughs(with_reviews(RATES, counted, reviewed))
    assert half_heard.counted == 1500
    assert half_heard.estimate == pytest.approx(
        500 / 0.8 + coughs({RATES: counted})[0] / 2, rel=0.03
    )
