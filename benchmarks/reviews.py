"""How reviews change the width and coverage of a wearer's interval. Everything is simulated.

Each wearer's rates come from the shipped model's own distributions, and the listener is right.
"""

import argparse

import numpy as np
from numpy.random import Generator

from coughsure.cp_service.model.counting.estimates import CountRates, estimate_counts
from coughsure.cp_service.model.counting.reviewed import (
    Sample,
    Table,
    own_rates,
    with_reviews,
)
from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.reviews import DRAW_SHARES

REVIEWS = (0, 20, 50, 100)
DAYS, HOURS_A_DAY, CONFIDENCE = 7, 16, 0.9
COUGHS_AN_HOUR, SNEEZES_AN_HOUR, OTHERS_AN_HOUR = (5, 50), 0.5, (200, 2000)
DAILY_SPREADS = (0.0, 0.5)  # of the logarithm of a day's share of false counts


def live_a_week(rates: CountRates, spread: float, rng: Generator) -> tuple[Table, Table]:
    """Each day's true coughs, and its sounds as `[day, counted as, truth]`."""
    shares = np.reshape([rng.beta(*share.shape) for share in rates.shares], (3, 2))
    right, confused, false = shares
    coughs, others = (np.exp(rng.uniform(*np.log(own))) for own in (COUGHS_AN_HOUR, OTHERS_AN_HOUR))
    true = rng.poisson(np.multiply([coughs, SNEEZES_AN_HOUR, others], HOURS_A_DAY), (DAYS, 3))
    sounds, passes_gate = np.zeros((DAYS, 3, 3), np.int64), rng.uniform()
    for label, rival in ((0, 1), (1, 0)):
        missed = 1 - right[label]
        uncounted = missed * (1 - confused[label]) * passes_gate
        fates = rng.multinomial(
            true[:, label], [right[label], missed * confused[label], uncounted, 0]
        )
        sounds[:, [label, rival, 2], label] = fates[:, :3]
    for day in range(DAYS):
        today = np.minimum(false * rng.lognormal(0, spread), 0.5)
        sounds[day, :, 2] = rng.multinomial(true[day, 2], [*today, 0])
    return true[:, 0], sounds


def review_one(left: Table, rng: Generator) -> tuple[np.intp, ...]:
    """The place in `left` of a sound, drawn as the service draws them."""
    while True:
        columns = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 1]])[rng.choice(3, p=DRAW_SHARES)]
        if (among := (left * columns[:, None]).ravel()).any():
            return np.unravel_index(rng.choice(len(among), p=among / among.sum()), left.shape)


def try_wearer(rates: CountRates, spread: float, rng: Generator) -> list[list[float]]:
    """For each number of reviews: the week's width and error, and the week's and days' coverage."""
    daily, sounds = live_a_week(rates, spread, rng)
    true, reviewed, rows = np.append(daily.sum(), daily), np.zeros_like(sounds), []
    for count in REVIEWS:
        while reviewed.sum() < count:
            reviewed[review_one(sounds - reviewed, rng)] += 1
        heard = tuple(map(tuple, reviewed.sum(axis=0).tolist()))
        sample = Sample(tuple(sounds.sum(axis=(0, 2)).tolist()), heard)
        tables = with_reviews(own_rates(rates, (sample,) if count else ()), sounds.sum(2), reviewed)
        periods = {own: np.vstack([days.sum(axis=0), days]) for own, days in tables.items()}
        middle, low, high, _ = np.transpose(estimate_counts(periods, CONFIDENCE)[COUGH])
        holds = (low <= true) & (true <= high)
        width, error = (high - low)[0] / true[0], abs(middle[0] / true[0] - 1)
        rows.append([width, error, holds[0], holds[1:].mean()])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wearers", type=int, default=200)
    wearers, rates = parser.parse_args().wearers, load_model().event_part().count_rates
    print("| false counts | reviews | width | error | week held | day held |")
    print("|---|--:|--:|--:|--:|--:|")
    for spread in DAILY_SPREADS:
        rng = np.random.default_rng(0)
        results = np.array([try_wearer(rates, spread, rng) for _ in range(wearers)])
        for count, own in zip(REVIEWS, results.swapaxes(0, 1), strict=True):
            figures = [*np.median(own[:, :2], axis=0), *own[:, 2:].mean(axis=0)]
            shares = " | ".join(f"{figure:.0%}" for figure in figures)
            print(f"| {'vary by day' if spread else 'steady'} | {count} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
