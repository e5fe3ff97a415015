"""The simulated wearers. A moment in a story is the share of its time that has passed, 0 to 1."""

from dataclasses import dataclass

import numpy as np

from coughsure.cp_service.store.tables import MarkKind, Mode
from coughsure.cp_service.store.tables.people import SLEEP_FROM, SLEEP_UNTIL

_TREATMENT, _NOTE = MarkKind.TREATMENT, MarkKind.NOTE


@dataclass(frozen=True)
class Story:
    wearer_id: str
    time_zone: str
    coughs_an_hour: tuple[float, float]  # awake, before the change and after it
    night_factor: float
    sneezes_an_hour: float
    mode: Mode = Mode.LISTEN
    not_worn: range = range(0)  # hours from the start
    change: tuple[float, float] = (0, 1)  # the moments when it begins and ends
    day_spread: float = 0  # the standard deviation of a day's log rate
    sleep: tuple[int, int] = (SLEEP_FROM, SLEEP_UNTIL)
    marks: tuple[tuple[float, MarkKind, str], ...] = ()
    days_logged: float = 0  # the share that have a severity
    silent_hours: int = 0  # at the end
    planned_days: int | None = None  # of its treatment

    def awake_rate(self, moment: float) -> float:
        return float(np.exp(np.interp(moment, self.change, np.log(self.coughs_an_hour))))


STORIES = (
    Story(
        "simulated-01",
        "Europe/London",
        coughs_an_hour=(24, 8),
        night_factor=0.3,
        sneezes_an_hour=0.5,
        not_worn=range(562, 573),
        change=(0.6, 0.65),
        day_spread=0.2,
        sleep=(23, 7),
        marks=(
            (0.05, _NOTE, "Dry cough for five months. Baseline monitoring begins."),
            (0.6, _TREATMENT, "Inhaled corticosteroid, twice a day"),
            (0.86, _NOTE, "Phone call: sleeping better, no side effects."),
        ),
        days_logged=0.9,
        planned_days=10,
    ),
    Story(
        "simulated-02",
        "America/New_York",
        coughs_an_hour=(5, 16),
        night_factor=1.3,
        sneezes_an_hour=0.2,
        not_worn=range(100, 106),
        change=(0.68, 0.78),
        day_spread=0.2,
        marks=((0.8, _NOTE, "Reports a cold, and waking at night."),),
        days_logged=0.7,
    ),
    Story(
        "simulated-03",
        "Asia/Kolkata",
        coughs_an_hour=(12, 12),
        night_factor=0.2,
        sneezes_an_hour=3,
        day_spread=0.12,
        sleep=(9, 16),
        marks=(
            (0.05, _NOTE, "Works nights, and sleeps by day."),
            (0.52, _TREATMENT, "Proton pump inhibitor, once a day"),
        ),
        days_logged=0.8,
        planned_days=56,
    ),
    Story(
        "simulated-04",
        "UTC",
        coughs_an_hour=(6, 6),
        night_factor=0.1,
        sneezes_an_hour=0.3,
        mode=Mode.TRIGGER,
        not_worn=range(70, 104),
        day_spread=0.3,
        silent_hours=84,
    ),
    Story(
        "simulated-05",
        "Australia/Sydney",
        coughs_an_hour=(12, 9.5),
        night_factor=0.3,
        sneezes_an_hour=0.3,
        change=(0.76, 0.78),
        day_spread=0.4,
        marks=((0.76, _TREATMENT, "Cough control therapy, weekly"),),
        days_logged=0.5,
        planned_days=28,
    ),
)
