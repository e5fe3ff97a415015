"""The before-and-after interval on simulated patients: coverage, false alarms and days needed."""

import numpy as np

from coughsure.cp_service.evaluation.simulated_periods import Patient, simulate_periods
from coughsure.cp_service.model.counting.change import Change, measure_change
from coughsure.cp_service.model.counting.estimates import CountRates
from coughsure.cp_service.model.model_file import load_model

RUNS, CONFIDENCE, SEED = 400, 0.9, 1
PATIENTS = {
    "the usual patient": Patient(),
    "3 coughs an hour": Patient(coughs_an_hour=3),
    "100 coughs an hour": Patient(coughs_an_hour=100),
    "1,700 other sounds an hour": Patient(others_an_hour=1700),
    "days differ by 0.2": Patient(day_spread=0.2),
    "days differ by 0.7": Patient(day_spread=0.7),
    "long runs of bad days (0.6)": Patient(day_correlation=0.6),
    "later worn only from 0:00 to 9:00": Patient(later_hours=range(9)),
}
DAYS = (3, 7, 14, 21, 28, 42, 56)
UNANSWERED = Change(np.nan, -1, np.inf)


def changes(patient: Patient, rates: CountRates, days: int, change: float) -> np.ndarray:
    """Rows of estimate, low and high, with a column for each run."""
    rng = np.random.default_rng(SEED)
    periods = (simulate_periods(patient, rates, days, change, rng) for _ in range(RUNS))
    return np.transpose([measure_change(*own, CONFIDENCE).change or UNANSWERED for own in periods])


def print_coverage(rates: CountRates) -> None:
    print("| patient | false alarms, 3 days | 7 days | 14 days | holds -50%, 7 days | its median |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, patient in PATIENTS.items():
        steady = (changes(patient, rates, days, 0) for days in DAYS[:3])
        alarms = [f"{np.mean((high < 0) | (low > 0)):.0%}" for _, low, high in steady]
        estimate, low, high = halved = changes(patient, rates, 7, -0.5)
        held = np.mean((low <= -0.5) & (high >= -0.5) & ~np.isnan(estimate))
        middle = "{:+.0%} ({:+.0%} to {:+.0%})".format(*np.nanmedian(halved, axis=1))
        print(f"| {name} | {' | '.join(alarms)} | {held:.0%} | {middle} |")


def print_days_needed(rates: CountRates) -> None:
    print(f"\n| days in each period | {' | '.join(map(str, DAYS))} |\n|---|{'--:|' * len(DAYS)}")
    for change, marks in {0: [-0.3], -0.3: [0], -0.5: [0, -0.3]}.items():
        runs = [changes(Patient(), rates, days, change) for days in DAYS]
        for mark in marks:
            if change:
                name = f"a {-change:.0%} fall is shown as {'a response' if mark else 'a fall'}"
                shares = [np.mean(high < mark) for _, _, high in runs]
            else:
                name = "with no change, a response is ruled out"
                shares = [np.mean(low > mark) for _, low, _ in runs]
            print(f"| {name} | {' | '.join(f'{share:.0%}' for share in shares)} |")


if __name__ == "__main__":
    shipped = load_model().count_rates
    print_coverage(shipped)
    print_days_needed(shipped)
