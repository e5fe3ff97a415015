import numpy as np
import pytest

from coughsure.cp_service.evaluation.simulated_periods import Patient, simulate_periods
from coughsure.cp_service.model.counting.change import Change, Hours, measure_change
from coughsure.cp_service.model.counting.estimates import CountRates, Share
from coughsure.cp_service.model.counting.sounds import BANDED_COLUMNS, Sound

RATES = CountRates(*[Share(0.8, 0.1)] * 2, *[Share(0.3, 0.1)] * 2, *[Share(0.01, 0.002)] * 2)


def period(coughs_by_day, others=0, hours=8):
    day, hour = np.divmod(np.arange(len(coughs_by_day) * hours), hours)
    table = np.array([[coughs_by_day[own], 0, others] for own in day])
    return Hours(day, hour, np.ones(len(day)), {RATES: table})


def change(before, after, confidence=0.9):
    return measure_change(before, after, confidence).change


@pytest.mark.parametrize("truth", [0, -0.5])
@pytest.mark.parametrize(("correlation", "least", "most"), [(0.2, 0.9, 0.99), (0.6, 0.86, 0.95)])
def test_the_interval_holds_the_truth_even_with_runs_of_bad_days(truth, correlation, least, most):
    rng, patient = np.random.default_rng(7), Patient(day_correlation=correlation)
    found = [change(*simulate_periods(patient, RATES, 14, truth, rng)) for _ in range(400)]
    assert least <= np.mean([own.low <= truth <= own.high for own in found]) <= most
    assert np.median([own.estimate for own in found]) == pytest.approx(truth, abs=0.07)


def test_days_that_differ_widen_the_interval_and_leave_the_estimate():
    even = change(period([40] * 6), period([20] * 6))
    uneven = change(period([10, 70] * 3), period([35, 5] * 3))
    assert even.estimate == uneven.estimate == pytest.approx(-0.5)
    assert uneven.low < even.low < -0.55
    assert -0.45 < even.high < 0 < uneven.high


def test_bad_days_in_a_run_widen_the_interval_more_than_scattered_ones():
    scattered = change(period([20, 60] * 7), period([20, 60] * 7))
    in_runs = change(period([20] * 7 + [60] * 7), period([20] * 7 + [60] * 7))
    assert in_runs.low < scattered.low < 0 < scattered.high < in_runs.high


def test_false_coughs_that_a_listener_took_off_are_not_taken_off_again():
    def heard(coughs):
        hours = period([coughs] * 7, others=1000)
        table = np.zeros((len(hours.day), BANDED_COLUMNS), np.int64)
        table[:, :3] = hours.counted[RATES]
        table[:, Sound(9, "cough", "cough").columns] = coughs
        return hours._replace(counted={RATES: table})

    assert change(heard(20), heard(10)).estimate == pytest.approx(-0.5, abs=0.01)
    # Unheard, the same twenty coughs come with ten false ones.
    unheard = period([30] * 7, others=1000)
    assert change(unheard, heard(20)).estimate == pytest.approx(0, abs=0.06)


def test_higher_confidence_widens_the_interval():
    usual, sure = (change(period([40] * 4), period([20] * 4), own) for own in (0.9, 0.99))
    assert sure.low < usual.low < usual.high < sure.high


def test_false_coughs_do_not_dilute_a_fall():
    # A thousand other sounds an hour give ten false coughs.
    found = change(period([30] * 7, others=1000), period([20] * 7, others=1000))
    assert found.estimate == pytest.approx(-0.5, abs=0.03)


def test_a_quieter_place_is_no_recovery():
    found = change(period([30] * 7, others=1000), period([20] * 7))
    assert found.estimate == pytest.approx(0, abs=0.06)


def test_no_cough_afterwards_is_a_whole_fall_that_is_not_certain():
    found = change(period([5] * 3), period([0] * 3))
    assert found.estimate == pytest.approx(-1, abs=0.02)
    assert -0.99 < found.high < -0.5


@pytest.mark.parametrize(
    ("before", "cause"),
    [
        (period([40]), "too little monitoring"),
        (period([0] * 5), "No cough was counted"),
        (period([1] * 5, others=5000), "Too few coughs"),
    ],
)
def test_it_says_why_there_is_no_answer(before, cause):
    finding = measure_change(before, period([20] * 5), 0.9)
    assert finding.change is None
    assert cause in finding.reason


@pytest.mark.parametrize(
    ("before", "after", "rose"),
    [
        (period([0] * 5), period([20] * 5), True),
        (period([1] * 5, others=5000), period([200] * 5, others=5000), True),
        (period([0] * 5), period([0] * 5), False),
        (period([0] * 5, others=1000), period([10] * 5, others=1000), False),
        (period([20] * 5), period([1] * 5, others=5000), False),
        (period([0]), period([20] * 5), False),
        (period([5] * 5), period([20] * 5), False),
    ],
)
def test_a_rise_from_zero_needs_enough_monitoring_and_sure_coughs(before, after, rose):
    assert measure_change(before, after, 0.9).rose_from_zero is rose


def test_a_response_is_judged_by_the_whole_interval():
    intervals = {(-0.6, -0.3): "shown", (-0.6, -0.2): "open", (-0.29, -0.1): "ruled out"}
    assert {ends: Change(np.mean(ends), *ends).response for ends in intervals} == intervals
