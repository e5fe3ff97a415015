import json
from dataclasses import replace

import numpy as np
import pytest

from coughsure.cp_service.model.counting.estimates import (
    CountRates,
    Outcome,
    Share,
    estimate_counts,
    measure_rates,
    unclipped_coughs,
)
from coughsure.features.support.errors import CoughsureError

RATES = CountRates(
    coughs_counted=Share(0.85, 0.12),
    sneezes_counted=Share(0.6, 0.2),
    missed_coughs_as_sneezes=Share(0.3, 0.2),
    missed_sneezes_as_coughs=Share(0.4, 0.2),
    others_as_coughs=Share(0.01, 0.01),
    others_as_sneezes=Share(0.005, 0.005),
)


def counted(rng, coughs, sneezes, others):
    """What the rule counts for one new wearer."""
    c, s, c_as_s, s_as_c, o_as_c, o_as_s = (
        share.quantiles(rng.random()) for share in vars(RATES).values()
    )
    return (
        rng.multinomial(coughs, [c, (1 - c) * c_as_s, 0])
        + rng.multinomial(sneezes, [(1 - s) * s_as_c, s, 0])
        + rng.multinomial(others, [o_as_c, o_as_s, 0])
    )


def people(source, shares, each=20):
    return [
        Outcome(source, str(person), "cough", "cough" if number < share * each else None)
        for person, share in enumerate(shares)
        for number in range(each)
    ]


@pytest.mark.parametrize("confidence", [0.8, 0.95])
@pytest.mark.parametrize("truth", [(20, 10, 100), (500, 100, 5000), (2400, 200, 1000)])
def test_the_interval_keeps_its_promise_and_little_more(truth, confidence):
    rng = np.random.default_rng(0)
    found = estimate_counts({RATES: [counted(rng, *truth) for _ in range(500)]}, confidence)
    for label, true in zip(("cough", "sneeze"), truth, strict=False):
        held = np.mean([own.low <= true <= own.high for own in found[label]])
        assert confidence - 0.05 <= held <= confidence + 0.12
        assert np.median([own.estimate for own in found[label]]) == pytest.approx(true, rel=0.15)


def test_a_night_of_coughs_and_noises_has_about_no_sneezes():
    rng = np.random.default_rng(0)
    nights = estimate_counts({RATES: [counted(rng, 50, 0, 300) for _ in range(200)]}, 0.9)["sneeze"]
    assert np.median([night.counted for night in nights]) >= 3
    assert np.median([night.estimate for night in nights]) <= 1
    assert np.mean([night.low == 0 for night in nights]) >= 0.9


def test_an_estimate_is_ordered_repeatable_and_blind_to_other_periods():
    rows = (10 ** np.random.default_rng(0).uniform(-1, 6, (200, 3))).astype(int)
    for rates in (RATES, measure_rates([])):
        narrow, wide = (estimate_counts({rates: rows}, c)["cough"] for c in (1e-9, 0.9999))
        for inner, outer in zip(narrow, wide, strict=True):
            assert 0 <= outer.low <= inner.low <= inner.estimate <= inner.high <= outer.high
        assert estimate_counts({rates: rows[7:8]}, 0.9999)["cough"] == wide[7:8]


def test_a_wearers_rates_do_not_average_out_but_cancel_in_a_ratio():
    _, month = estimate_counts({RATES: [[20, 0, 0], [14_400, 0, 0]]}, 0.9)["cough"]
    assert month.high > 1.3 * month.low
    before, after = unclipped_coughs(RATES, [[14_400, 0, 0], [7_200, 0, 0]])
    assert np.quantile(after / before, [0.05, 0.95]) == pytest.approx([0.5, 0.5], abs=0.02)


def test_each_models_events_are_corrected_by_its_own_rates():
    deaf = replace(RATES, coughs_counted=Share(0.25, 0.01))
    sharp = replace(RATES, coughs_counted=Share(0.99, 0.001))
    (both,) = estimate_counts({deaf: [[100, 0, 0]], sharp: [[99, 0, 0]]}, 0.9)["cough"]
    assert (both.estimate, both.counted) == (pytest.approx(500, abs=3), 199)


def test_people_who_differ_widen_the_spread():
    alike, apart = (
        measure_rates(people("a", shares * 30)).coughs_counted for shares in ([0.8, 0.8], [0.6, 1])
    )
    assert [alike.mean, apart.mean] == pytest.approx([0.8, 0.8], abs=0.01)
    assert apart.sd > 1.4 * alike.sd


def test_a_big_source_does_not_speak_alone():
    share = measure_rates(people("big", [1] * 400) + people("small", [0.2] * 25)).coughs_counted
    assert share.mean == pytest.approx(0.84, abs=0.01)
    assert share.sd > 0.25


def test_few_outcomes_give_wide_rates_that_survive_json():
    rates = measure_rates([Outcome("a", "1", "cough", "sneeze"), Outcome("a", "2", "other", None)])
    assert rates.coughs_counted.mean < 0.5 < rates.missed_coughs_as_sneezes.mean
    assert all(share.sd > 0.25 for share in vars(rates).values())
    assert CountRates.from_json(json.loads(json.dumps(rates.to_json()))) == rates


@pytest.mark.parametrize("share", [None, {}, {"mean": "1", "sd": 0.1}, {"mean": 0.5, "sd": 0.5}])
def test_damaged_rates_are_refused(share):
    with pytest.raises(CoughsureError, match="damaged"):
        CountRates.from_json(RATES.to_json() | {"coughs_counted": share})
