"""What listening adds to a count: the truth about some sounds, and one wearer's own error rates."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit, logit

from coughsure.cp_service.model.counting.estimates import (
    DRAWS,
    CountRates,
    Wearers,
    prior_shares,
)
from coughsure.features.samples import Floats

Table = NDArray[np.int64]

_SWEEPS = 40
_STEPS = math.log(0.03), math.log(3)  # the least and the most, on the logit scale
_NEVER_NONE = 0.1  # sounds of each kind, so that no answer is impossible


class Sample(NamedTuple):
    """Sounds drawn at random within each column of `pool`. `heard[counted as][heard as]`."""

    pool: tuple[int, ...]
    heard: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class OwnRates(CountRates):
    """A model's rates, given what was heard in random samples of one wearer's sounds."""

    samples: tuple[Sample, ...]

    def wearers(self) -> Wearers:
        return _given_samples(self)


@dataclass(frozen=True)
class _Heard(CountRates):
    """For coughs and sneezes that were heard to be such, so that none of them is false."""

    rates: CountRates
    stands_for_missed: bool

    def wearers(self) -> Wearers:
        sensitivity = self.rates.wearers().sensitivity
        none = np.zeros_like(sensitivity)
        return Wearers(sensitivity if self.stands_for_missed else none + 1, none, none)


def own_rates(rates: CountRates, samples: tuple[Sample, ...]) -> CountRates:
    return OwnRates(*rates.shares, samples) if samples else rates


def with_reviews(rates: CountRates, counted: Table, reviewed: Table) -> dict[CountRates, Table]:
    """The tables for `estimate_counts`, in which each reviewed sound counts as it was heard.

    `reviewed[period, counted as, heard as]` is a part of `counted[period, counted as]`.
    """
    if not reviewed.any():
        return {rates: counted}
    left = counted - reviewed.sum(axis=2)
    # False counts are reckoned from the last column, and only the unreviewed can still be false.
    shares_left = (left / np.maximum(counted, 1)).T
    share_left = np.select(list(counted.T[:2] > 0), list(shares_left[:2]), 1.0)
    left[:, 2] = np.rint(counted[:, 2] * share_left)
    confirmed = reviewed.diagonal(axis1=1, axis2=2) * [1, 1, 0]
    found = reviewed.sum(axis=1) * [1, 1, 0] - confirmed
    return {
        rates: left,
        **{
            _Heard(*rates.shares, rates, stands_for_missed): table.astype(np.int64)
            for stands_for_missed, table in ((True, confirmed), (False, found))
            if table.any()
        },
    }


@functools.lru_cache(maxsize=512)
def _given_samples(rates: OwnRates) -> Wearers:
    """Each plausible wearer takes a Metropolis walk, from the prior to the posterior.

    A seventh share, with a flat prior, is how many of the missed coughs and sneezes made a sound
    that could be drawn. So finding none never shows that the gate missed none.
    """
    random = np.random.RandomState(0)
    shapes = [*(share.shape for share in rates.shares), (1.0, 1.0)]
    place = logit(np.vstack([prior_shares(rates), random.rand(DRAWS)]).clip(1e-9, 1 - 1e-9))
    pools = np.array([sample.pool for sample in rates.samples], np.float32).T[..., None]
    heard = np.moveaxis(np.array([sample.heard for sample in rates.samples], np.float32), 0, -1)
    shares = expit(place)
    fit = _log_likelihood(shares, pools, heard)
    for _ in range(_SWEEPS):
        for row, (a, b) in enumerate(shapes):
            old = place[row]
            new = old + random.randn(DRAWS) * np.exp(random.uniform(*_STEPS, DRAWS))
            shares[row] = expit(new)
            new_fit = _log_likelihood(shares, pools, heard)
            prior_gain = (a + b) * (log_expit(new) - log_expit(old)) - b * (new - old)
            moves = np.log(random.rand(DRAWS)) < new_fit - fit + prior_gain
            place[row], fit = np.where(moves, new, old), np.where(moves, new_fit, fit)
            shares[row] = expit(place[row])
    return Wearers.having(shares[:-1])


def _log_likelihood(shares: Floats, pools: Floats, heard: Floats) -> Floats:
    """`pools` has the shape (3, samples, 1), and `heard` (3, 3, samples)."""
    wearers, passes_gate = Wearers.having(shares[:-1]), shares[-1].astype(np.float32)
    others, rivals = wearers.false_counts(pools)
    spare = pools[:2] - others - rivals
    right = np.maximum(spare, 0)
    uncounted = right * (1 / wearers.sensitivity - 1) * (1 - wearers.confused) * passes_gate
    expected = _NEVER_NONE + np.array(
        [
            [right[0], rivals[0], others[0]],
            [rivals[1], right[1], others[1]],
            [*uncounted, np.maximum(pools[2] - uncounted.sum(axis=0), 0)],
        ]
    )
    chances = expected / expected.sum(axis=1, keepdims=True)
    # Only by luck are fewer sounds counted than the false ones alone should come to.
    shortfall = np.minimum(spare, 0) ** 2 / (2 * (others + rivals + 1))
    return np.asarray(np.einsum("chs,chsd->d", heard, np.log(chances)) - shortfall.sum(axis=(0, 1)))
