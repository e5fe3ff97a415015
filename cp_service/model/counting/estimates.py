"""From counted events to an estimate of the true count, with an interval.

A wearer's own rates of missed and false events are unknown. So the counts are corrected once for
each of many plausible wearers, and the interval holds the middle of the results.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri

from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.model.sets.prediction import significance
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

COUNTED_AS = (COUGH, SNEEZE, None)  # the columns of a table of counted events
DRAWS = 1000
# No correction is larger than twentyfold: below this share, a count says nothing.
_LEAST_SENSITIVITY = 0.05
# Else a few counted sneezes, twentyfold, could explain away any number of coughs.
_MOST_AS_RIVAL = 2
# On the logit scale. A few calibration sources that happen to agree prove little.
_LEAST_SPREAD = 0.7


class Outcome(NamedTuple):
    """What became of one calibration sound. `group` is its person or recording.

    A cough or a sneeze that the gate missed is an outcome too, counted as None. Of other sounds,
    only those that passed the gate are.
    """

    source: str
    group: str
    truth: str
    counted_as: str | None


class Estimate(NamedTuple):
    """The true count or rate with its interval, and the counted events that they rest on."""

    estimate: float
    low: float
    high: float
    counted: float


@dataclass(frozen=True)
class Share:
    """A share that differs between wearers, as a beta distribution."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        if not (0 < self.mean < 1 and 1e-9 < self.sd < math.sqrt(self.mean * (1 - self.mean))):
            raise ValueError(self)

    @property
    def shape(self) -> tuple[float, float]:
        size = self.mean * (1 - self.mean) / self.sd**2 - 1
        return self.mean * size, (1 - self.mean) * size

    def quantiles(self, levels: Floats) -> Floats:
        return np.asarray(betaincinv(*self.shape, levels))


class Wearers(NamedTuple):
    """Plausible wearers' rates for cough and for sneeze, each of shape (2, 1, DRAWS)."""

    sensitivity: Floats
    confused: Floats
    false_odds: Floats

    @classmethod
    def having(cls, shares: Floats) -> Self:
        """`shares` has a row for each of `CountRates.shares`."""
        counted, confused, false = shares.astype(np.float32).reshape(3, 2, 1, DRAWS)
        return cls(counted.clip(_LEAST_SENSITIVITY, 1), confused, false / (1 - false).clip(0.01))

    def false_counts(self, columns: Floats) -> tuple[Floats, Floats]:
        """How many counted coughs and sneezes are expected to be other sounds, and the rival."""
        seen, from_others = columns[:2], self.false_odds * columns[2]
        # For each one that is rightly counted, how many are counted as the rival.
        as_rival = (1 - self.sensitivity) * self.confused / self.sensitivity
        as_rival = np.minimum(as_rival, _MOST_AS_RIVAL)
        from_rival = (np.maximum(seen - from_others, 0) * as_rival)[::-1]
        # Again, since some of the rival's events were this label's own mistakes.
        return from_others, (np.maximum(seen - from_others - from_rival, 0) * as_rival)[::-1]


@dataclass(frozen=True)
class CountRates:
    """How often a counting rule is right and wrong."""

    coughs_counted: Share
    sneezes_counted: Share
    missed_coughs_as_sneezes: Share  # of the coughs that were not counted as coughs
    missed_sneezes_as_coughs: Share
    others_as_coughs: Share
    others_as_sneezes: Share

    @property
    def shares(self) -> tuple[Share, Share, Share, Share, Share, Share]:
        return tuple(getattr(self, field.name) for field in fields(CountRates))

    def wearers(self) -> Wearers:
        return Wearers.having(prior_shares(self))

    def true_counts(self, counted: ArrayLike) -> tuple[Floats, Floats]:
        """Draws of them, without and with the luck of missed events. Shape (2, periods, DRAWS)."""
        return _correct(self, counted)

    def to_json(self) -> dict[str, dict[str, float]]:
        return asdict(self)

    @classmethod
    def from_json(cls, kept: Any) -> Self:
        try:
            return cls(*(Share(**kept[field.name]) for field in fields(cls)))
        except (LookupError, TypeError, ValueError) as error:
            raise CoughsureError("the rates of missed and false events are damaged") from error


def column_of(label: str | None) -> int:
    """Its place in `COUNTED_AS`, where every other kind of sound comes last."""
    return COUNTED_AS.index(label if label in COUNTED_AS else None)


def measure_rates(outcomes: Iterable[Outcome]) -> CountRates:
    """A wearer is one person, but hears many other sounds in one kind of surroundings.

    So shares of coughs and sneezes vary by group and by source, and those of other sounds by
    source alone.
    """
    by_truth: dict[str | None, list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        by_truth[outcome.truth if outcome.truth in (COUGH, SNEEZE) else None].append(outcome)
    coughs, sneezes, others = by_truth[COUGH], by_truth[SNEEZE], by_truth[None]
    return CountRates(
        _share(coughs, COUGH, personal=True),
        _share(sneezes, SNEEZE, personal=True),
        _share([o for o in coughs if o.counted_as != COUGH], SNEEZE, personal=True),
        _share([o for o in sneezes if o.counted_as != SNEEZE], COUGH, personal=True),
        _share(others, COUGH, personal=False),
        _share(others, SNEEZE, personal=False),
    )


def estimate_counts(
    counted: Mapping[CountRates, ArrayLike], confidence: float
) -> dict[str, list[Estimate]]:
    """For cough and for sneeze, a whole-numbered estimate for each period.

    `counted` holds, for the rates of each model that scored events, a row for each period, with
    the columns of `COUNTED_AS`. A total is a period of its own, since a wearer's rates are the
    same in every hour and their errors do not average out.
    """
    tail = significance(confidence) / 2
    outer = min(int(tail * DRAWS), DRAWS // 2 - 1)
    parts = [rates.true_counts(rows) for rates, rows in counted.items()]
    corrected, plausible = (np.sort(sum(own), axis=-1) for own in zip(*parts, strict=True))
    low, high = np.floor(plausible[..., outer]), np.ceil(plausible[..., -1 - outer])
    middle = np.rint(corrected[..., DRAWS // 2])
    seen = np.sum([np.transpose(rows)[:2] for rows in counted.values()], axis=0)
    table = np.stack([middle, np.minimum(low, middle), np.maximum(high, middle), seen], axis=-1)
    return {
        label: list(map(Estimate._make, rows))
        for label, rows in zip((COUGH, SNEEZE), table.astype(int).tolist(), strict=True)
    }


def unclipped_coughs(rates: CountRates, counted: ArrayLike) -> Floats:
    """Each plausible wearer's true coughs, with no luck in them. Shape (periods, DRAWS).

    Under zero where that wearer would have had more false coughs than were counted.
    """
    columns = np.asarray(counted, np.float32).T[..., None]
    wearers = rates.wearers()
    true: Floats = (columns[:2] - np.add(*wearers.false_counts(columns))) / wearers.sensitivity
    return np.asarray(true[0])


def gamma_draws(mean: Floats, variance: Floats) -> Floats:
    """Evenly spread draws of a count, for each period. Shape (periods, DRAWS)."""
    scale = (variance.clip(1e-12) / mean.clip(1e-6))[:, None]
    return scale * _gamma(mean[:, None] / scale, ndtri(_levels(2, 1)[0]))


@functools.lru_cache(maxsize=32)
def prior_shares(rates: CountRates) -> Floats:
    """The shares of plausible wearers of whom nothing has been heard. Shape (6, DRAWS)."""
    drawn = zip(rates.shares, _levels(6, 0), strict=True)
    return np.array([share.quantiles(levels) for share, levels in drawn])


def _share(outcomes: Sequence[Outcome], label: str, *, personal: bool) -> Share:
    """The share that is counted as `label`. A source weighs as the root of its number of groups."""
    sources: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for outcome in outcomes:
        sources[outcome.source][outcome.group].append(outcome.counted_as == label)
    if not sources:
        return Share(0.5, math.sqrt(1 / 8))  # Jeffreys' prior
    groups, means, within = np.transpose(
        [_moments(list(own.values()), personal) for own in sources.values()]
    )
    weights = np.sqrt(groups) / np.sqrt(groups).sum()
    # Half a sound either way keeps a share that was never seen from being impossible.
    mean = (weights @ means * len(outcomes) + 0.5) / (len(outcomes) + 1)
    most = mean * (1 - mean)
    spread = max(weights @ (within + (means - mean) ** 2), (_LEAST_SPREAD * most) ** 2)
    doubt = most * (weights**2 / groups).sum()
    return Share(float(mean), math.sqrt(min(spread + doubt, most / 2)))


def _moments(groups: Sequence[Sequence[bool]], personal: bool) -> tuple[int, float, float]:
    """One source's number of groups, its share, and the variance of its groups' own shares."""
    hits, sizes = np.transpose([(sum(group), len(group)) for group in groups])
    if not personal:
        return len(groups), hits.sum() / sizes.sum(), 0.0
    shares, several = hits / sizes, sizes > 1
    if several.sum() < 2:
        return len(groups), shares.mean(), 0.0
    own = shares[several]
    by_chance = np.mean(own * (1 - own) / (sizes[several] - 1))
    return len(groups), shares.mean(), max(0.0, own.var(ddof=1) - by_chance)


def _correct(rates: CountRates, counted: ArrayLike) -> tuple[Floats, Floats]:
    """Along the first axis lie cough and sneeze, so `[::-1]` is the rival label."""
    columns = np.asarray(counted, np.float32).T[..., None]
    wearers = rates.wearers()
    sensitivity, false = wearers.sensitivity, np.add(*wearers.false_counts(columns))
    luck = ndtri(_levels(2, 1)).astype(np.float32)
    right = np.maximum(columns[:2] - np.rint(_gamma(false, luck[0])), 0)
    # A negative binomial's mean and variance. The half lets a count of none hide a few.
    missed = _gamma((right + 0.5) * (1 - sensitivity), luck[1]) / sensitivity
    return right / sensitivity, right + missed


@functools.lru_cache(maxsize=32)
def _levels(rows: int, seed: int) -> Floats:
    """A Latin hypercube. `RandomState` is the generator that NumPy promises never to change."""
    random = np.random.RandomState(seed)
    return (np.array([random.permutation(DRAWS) for _ in range(rows)]) + 0.5) / DRAWS


def _gamma(mean: Floats, normal: Floats) -> Floats:
    """Normal draws as gamma ones, whose variance equals their mean (Wilson and Hilferty)."""
    ninth = 1 / (9 * np.maximum(mean, 1e-6))
    root = np.maximum(1 - ninth + normal * np.sqrt(ninth), 0)
    return mean * root * root * root
