"""How many coughs lie among a period's sounds, judged by how their scores are spread.

Each event falls in a band, by how far it passed or missed the margin at which a cough counts.
Coughs heap up in the high bands, and other sounds thin out from the low ones. So the counts in the
bands show how clear this wearer's coughs are, and how many counted ones are false. Sounds that were
heard then set each band's own share, whatever that picture expected.

`static/night/estimate.js` does the same in a page.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from coughsure.features.samples import Floats

# In units of `Bands.scale`. Band 0 lies under the first, and is far too many to listen to.
EDGES = np.array([-0.6, -0.4, -0.2, 0, 0.2, 0.45, 0.75, 1.1, 1.5])
BANDS = len(EDGES) + 1
DOUBTFUL = range(1, 8)

# The nights that are thought possible: how clear and how even the coughs are, how fast the other
# sounds thin out, and the log odds that a sound over band 0 is a cough.
_CENTRES, _WIDTHS = np.linspace(0, 2.2, 12), np.array([0.25, 0.5])
_STEEPER = np.array([-2, -1, 0, 1, 2])
_STEEPER_BY = 1.5
_LOG_ODDS = np.linspace(-7, 6, 40)
# docs/evidence/intervals.md says how these were chosen.
_CONSTANTS: dict[str, Any] = {
    "countsTrusted": 1.7,  # a band's count strays from any such night by about 1 / root of this
    "sharesTrusted": 1.0,  # and so do its odds of a cough
    # Of the sounds that come with coughs, by band from 1: a cough's second sound, or a breath.
    "echoes": [0.4, 0.4, 0.3, 0.2, 0.17, 0.14, 0.12, 0.04, 0.01],
    "unforeseen": 0.22,  # how far the doubtful bands may all stray together
    "noEvent": 0.03,  # of the coughs
    "missedSpread": 0.85,  # how far the missed coughs stray, as a share of their number
}


class Tallies(NamedTuple):
    """Sounds by band, each of shape (periods, BANDS). The drawn were heard at random in a band."""

    unheard: Floats
    drawn_coughs: Floats
    drawn_others: Floats


class Unheard(NamedTuple):
    """For each period, the coughs among its unheard sounds, and the share that left no trace."""

    mean: Floats
    variance: Floats
    missed_share: Floats


@dataclass(frozen=True)
class Bands:
    """What calibration saw of the margins, less the least that counts, in units of `scale`."""

    scale: float
    cough_centre: float
    cough_spread: float  # between people
    other_slope: float  # of the log of their number

    def __post_init__(self) -> None:
        positive = self.scale, self.cough_spread, self.other_slope
        if not all(0 < own < math.inf for own in positive) or not abs(self.cough_centre) < 100:
            raise ValueError(self)

    @classmethod
    def measure(cls, coughs: Floats, sources: NDArray[np.str_], others: Floats) -> Self:
        """From the margins of coughs, with the source of each, and of other events."""
        centres = np.array([np.median(coughs[sources == own]) for own in np.unique(sources)])
        scale = max(float(np.median(centres) - np.median(others)) / 2.8, 1e-3)
        over = others[others > EDGES[0] * scale] / scale - EDGES[0]
        slope = (len(over) + 5) / (over.sum() + 5 / 3.5)  # a few sounds alone say little
        spread = math.hypot(float(centres.std()) / scale, 0.4)
        return cls(scale, float(centres.mean()) / scale, spread, float(slope))

    def of(self, excess: Floats) -> list[int]:
        return list(np.searchsorted(EDGES * self.scale, excess).tolist())

    def prior(self) -> dict[str, Any]:
        """Plain lists: the share of coughs and of other sounds in each band, in each night."""
        centres, widths = (own.ravel() for own in np.meshgrid(_CENTRES, _WIDTHS))
        under = expit((EDGES - centres[:, None]) / widths[:, None])
        slopes = self.other_slope * _STEEPER_BY ** _STEEPER.astype(float)
        over = np.exp(-slopes[:, None] * (EDGES - EDGES[0]))
        return {
            "coughs": np.diff(under, prepend=0, append=1).tolist(),
            "coughWeights": (
                -(((centres - self.cough_centre) / self.cough_spread) ** 2) / 2
            ).tolist(),
            "others": (-np.diff(over, prepend=1, append=0)).clip(0).tolist(),
            "otherWeights": (-(_STEEPER**2) / 3).tolist(),
            "logOdds": _LOG_ODDS.tolist(),
            "doubtful": list(DOUBTFUL),
            **_CONSTANTS,
        }

    def unheard(self, tallies: Tallies) -> Unheard:
        nights = _nights(self)
        unheard, coughs, others = (np.asarray(own, float)[:, 1:] for own in tallies)
        weights, heard = (
            _weights(nights, unheard + coughs + others, coughs, others),
            coughs + others,
        )
        expected = weights @ nights.chances
        # Each band's share has a beta distribution about what the night expects.
        size = _CONSTANTS["sharesTrusted"] / (expected * (1 - expected))
        trust = size / (size + heard)
        chance = trust * expected + coughs / (size + heard)
        by_night = (unheard * trust) @ nights.chances.T
        between = (weights * by_night**2).sum(axis=1) - (weights * by_night).sum(axis=1) ** 2
        within = unheard * chance * (1 - chance) * (size + heard + unheard) / (size + heard + 1)
        together = _CONSTANTS["unforeseen"] * (unheard * chance)[:, : len(DOUBTFUL)].sum(axis=1)
        variance = between.clip(0) + within.sum(axis=1) + together**2
        return Unheard((unheard * chance).sum(axis=1), variance, weights @ nights.missed)


def with_missed(unheard: Unheard, heard_coughs: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of all the coughs that nobody heard."""
    missed = (heard_coughs + unheard.mean + 0.5) * unheard.missed_share
    variance = unheard.variance * (1 + unheard.missed_share) ** 2
    return unheard.mean + missed, variance + missed + (_CONSTANTS["missedSpread"] * missed) ** 2


class _Nights(NamedTuple):
    """A row for each possible night, and a column for each band but the first."""

    log_prior: Floats
    log_shares: Floats
    chances: Floats  # that a sound is a cough
    missed: Floats  # for each cough in these bands


@functools.lru_cache(maxsize=16)
def _nights(bands: Bands) -> _Nights:
    prior = bands.prior()
    sizes = (len(prior[name]) for name in ("coughs", "others", "logOdds"))
    cough, other, odds = np.indices(tuple(sizes)).reshape(3, -1)
    coughs, share = np.array(prior["coughs"])[cough], expit(_LOG_ODDS[odds])[:, None]
    like_coughs = share * coughs[:, 1:] / (1 - coughs[:, :1])
    shares = like_coughs + (1 - share) * np.array(prior["others"])[other, 1:]
    return _Nights(
        np.array(prior["coughWeights"])[cough] + np.array(prior["otherWeights"])[other],
        np.log(shares),
        (1 - np.array(_CONSTANTS["echoes"])) * like_coughs / shares,
        coughs[:, 0] / (1 - coughs[:, 0]) + _CONSTANTS["noEvent"],
    )


def _weights(nights: _Nights, counts: Floats, coughs: Floats, others: Floats) -> Floats:
    """How well each night explains each period. No band weighs more than it can be trusted."""
    weight = 1 / (1 + counts / _CONSTANTS["countsTrusted"])
    expected = (weight * counts.sum(axis=1, keepdims=True)) @ np.exp(nights.log_shares.T)
    fit = nights.log_prior + (weight * counts) @ nights.log_shares.T - expected
    if (heard := coughs + others).any():
        weight = 1 / (
            1 + (coughs + 0.5) * (others + 0.5) / (heard + 1) / _CONSTANTS["sharesTrusted"]
        )
        fit += (weight * coughs) @ np.log(nights.chances.T)
        fit += (weight * others) @ np.log1p(-nights.chances.T)
    weights = np.exp(fit - fit.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)
