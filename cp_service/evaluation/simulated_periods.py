"""Simulated counts before and after a known change, to test the comparison on."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from coughsure.cp_service.model.counting.change import Hours, Reals
from coughsure.cp_service.model.counting.estimates import CountRates, Share

_CLOCK = np.arange(24)
_RHYTHM = np.where((_CLOCK >= 7) & (_CLOCK < 23), 1.35, 0.3)  # its mean is 1
_COUGHS_A_BOUT = 2.5
_WORN = 0.8  # the share of hours that are monitored
_OTHERS_DAY_SPREAD = 0.3


@dataclass(frozen=True)
class Patient:
    coughs_an_hour: float = 20
    others_an_hour: float = 200  # sounds that make an event, and are no cough
    day_spread: float = 0.4  # of the log of a day's rate
    day_correlation: float = 0.2
    later_hours: range = range(24)  # when the device is worn after the change


def simulate_periods(
    patient: Patient, rates: CountRates, days: int, change: float, rng: Generator
) -> tuple[Hours, Hours]:
    """The patient's own shares of missed and false sounds are drawn from `rates`. None sneezes."""
    sensitivity = _draw(rates.coughs_counted, rng)
    missed_as_sneezes = _draw(rates.missed_coughs_as_sneezes, rng)
    as_coughs, as_sneezes = _draw(rates.others_as_coughs, rng), _draw(rates.others_as_sneezes, rng)
    levels = _day_levels(2 * days, patient.day_spread, patient.day_correlation, rng)
    worn = rng.random((2, days, 24)) < _WORN
    worn[1] &= np.isin(_CLOCK, patient.later_hours)
    usual = patient.coughs_an_hour * np.array([1, 1 + change])[:, None, None] * _RHYTHM
    bouts = rng.poisson(usual * levels.reshape(2, days, 1) * worn / _COUGHS_A_BOUT)
    coughs = bouts + rng.poisson(rng.gamma(bouts, _COUGHS_A_BOUT - 1))
    bustle = _day_levels(2 * days, _OTHERS_DAY_SPREAD, 0, rng).reshape(2, days, 1)
    others = rng.poisson(patient.others_an_hour * _RHYTHM * bustle * worn)

    right, false = rng.binomial(coughs, sensitivity), rng.binomial(others, as_coughs)
    sneezes = rng.binomial(coughs - right, missed_as_sneezes)
    sneezes += rng.binomial(others - false, as_sneezes)
    tables = np.stack([right + false, sneezes, coughs + others - right - false - sneezes], axis=-1)
    day, hour = np.divmod(np.arange(days * 24), 24)
    before, after = (
        Hours(day, hour, time.ravel().astype(float), {rates: table.reshape(-1, 3)})
        for time, table in zip(worn, tables, strict=True)
    )
    return before, after


def _draw(share: Share, rng: Generator) -> float:
    return float(share.quantiles(rng.random(1, np.float32))[0])


def _day_levels(days: int, spread: float, correlation: float, rng: Generator) -> Reals:
    """Log-normal factors with a mean of 1, each day leaning on the one before."""
    logs = rng.normal(size=days)
    for day in range(1, days):
        logs[day] = correlation * logs[day - 1] + np.sqrt(1 - correlation**2) * logs[day]
    return np.exp(spread * logs - spread**2 / 2)
