import csv
import json
from dataclasses import replace

import pytest

from coughsure.cp_service.model.counting.estimates import Share, estimate_counts
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES
from coughsure.cp_service.reports.exports.csv_export import periods_csv
from coughsure.cp_service.reports.exports.fhir import bundle
from coughsure.cp_service.store.sounds.model_rates import add_rates

HALF = replace(FIXED_RATES, coughs_counted=Share(0.5, 0.01))


@pytest.fixture
def summary(diary):
    """From 09:00, an hour under each of two models, half an hour of silence, and a gap."""
    diary.monitor("2026-03-01T09:00Z", 2.5)
    diary.hear("2026-03-01T09:00Z", *["cough"] * 10, "sneeze", *["other"] * 5)
    newer = [diary.event("2026-03-01T10:00Z", after_s=second) for second in range(40)]
    for event in newer:
        event.model_id = "model-b"
    diary.add(*newer)
    diary.hear("2026-03-01T12:30Z", "cough", "cough")
    with diary.database.write() as session:
        for _ in range(2):
            add_rates(session, "model-b", HALF.to_json())
    return diary.summary("2026-03-01T09:00Z", "2026-03-01T13:00Z")


@pytest.mark.both_databases
def test_each_event_answers_to_the_rates_of_its_model(summary):
    expected = estimate_counts({FIXED_RATES: [[10, 1, 5]], HALF: [[40, 0, 0]]}, 0.9)
    assert [summary.total.cough_estimate] == [summary.day.cough_estimate] == expected["cough"]
    assert [summary.days[0].sneeze_estimate] == expected["sneeze"]
    _, newer, silent, gap = (hour.cough_estimate for hour in summary.hours)
    assert (newer.estimate, silent.estimate, silent.low, gap) == (80, 0, 0, None)
    assert summary.hours[2].cough_rate_estimate.high == 2 * silent.high
    assert summary.unmonitored_cough_estimate.counted == 2
    assert summary.counted[HALF][:, 0].tolist() == [0, 40, 0, 0]


def test_csv_and_fhir_carry_the_estimate(summary):
    _, row, _, gap = csv.DictReader("".join(periods_csv(summary, summary.hours)).splitlines())
    own = summary.hours[1].cough_estimate
    names = ("estimate", "estimate_low", "estimate_high", "counted")
    assert tuple(int(row[f"coughs_{name}"]) for name in names) == own
    assert (row["cough_rate_estimate"], gap["cough_rate_estimate"]) == ("80.0", "")

    coughs = json.loads("".join(bundle(summary, [summary.total])))["entry"][0]["resource"]
    parts = {part["code"]["coding"][0]["code"]: part for part in coughs["component"]}
    total = summary.total.cough_estimate
    assert parts["cough-rate-estimate"]["valueQuantity"]["value"] == total.estimate / 2.5
    interval = parts["cough-count-interval"]["valueRange"]
    assert (interval["low"]["value"], interval["high"]["value"]) == (total.low, total.high)
