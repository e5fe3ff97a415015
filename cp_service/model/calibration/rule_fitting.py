"""Sets a counting rule for a false-count rate, and measures how it errs, on calibration sounds."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.counting.bands import Bands
from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.counting.estimates import Outcome, measure_rates
from coughsure.cp_service.model.counting.sounds import BandedRates
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE, label_of
from coughsure.cp_service.model.sets.conformal import strangeness
from coughsure.datasets.loading.clips import Clip
from coughsure.features.samples import Floats

DEFAULT_FALSE_RATE = 0.04
# Calibration clips are rich in sounds like coughs. This many of their events give as many false
# counts as a busy hour of `benchmarks/counting.py --margins` does.
_AN_HOUR, _OTHERS_AN_HOUR = {COUGH: 20, SNEEZE: 2}, 300
_Members = Mapping[str, Sequence[int]]
_RATES_OF = {
    COUGH: ("coughs_counted", "missed_coughs_as_sneezes"),
    SNEEZE: ("sneezes_counted", "missed_sneezes_as_coughs"),
    OTHER: ("others_as_coughs", "others_as_sneezes"),
}


def fit_count_rule(
    events: Scored, members: _Members, false_rates: Mapping[str, float]
) -> CountRule:
    """The lowest margins at which no source's other events are counted more often than allowed.

    Coughs far outnumber sneezes, so all coughs together are held to a rate of false sneezes too.
    """
    labels = np.array([label_of(clip.label, list(members)) for clip in events.clips])
    sources = np.array([clip.source for clip in events.clips])
    rates = {name: false_rates.get(name, DEFAULT_FALSE_RATE) for name in sorted(set(sources))}
    least = {}
    for label in filter(members.__contains__, (COUGH, SNEEZE)):
        margins = -strangeness(events.class_scores, {label: members[label]})[:, 0]
        rivals = ~np.isin(labels, (COUGH, SNEEZE))
        pools = [(margins[rivals & (sources == name)], rate) for name, rate in rates.items()]
        if label == SNEEZE:
            pools.append((margins[labels == COUGH], DEFAULT_FALSE_RATE))
        limits = _limits(pools)
        # Where the other sounds are all easy, going lower than the label needs would gain nothing.
        least[label] = float(max([margins[labels == label].min(initial=0), *limits]))
    rule = CountRule(least, {str(name): rate for name, rate in rates.items()}, measure_rates([]))
    return remeasure(rule, events, members)


def least_error_rule(
    events: Scored, members: _Members, false_rates: Mapping[str, float]
) -> CountRule:
    """The margins at which a busy hour's count is nearest the truth, within any `false_rates`.

    Among its coughs, sneezes and other events, a source weighs as the root of its size.
    """
    labels = np.array([label_of(clip.label, list(members)) for clip in events.clips])
    sources = np.array([clip.source for clip in events.clips])
    per_hour = np.zeros(len(labels))
    for label in set(labels):
        own = labels == label
        _, source, sizes = np.unique(sources[own], return_inverse=True, return_counts=True)
        shares = sizes[source] ** -0.5
        per_hour[own] = shares / shares.sum() * _AN_HOUR.get(label, _OTHERS_AN_HOUR)
    least = {}
    for label in filter(members.__contains__, (COUGH, SNEEZE)):
        margins = -strangeness(events.class_scores, {label: members[label]})[:, 0]
        order = margins.argsort()
        is_label, weights = (labels == label)[order], per_hour[order]
        missed = np.cumsum(weights * is_label)
        false = weights[~is_label].sum() - np.cumsum(weights * ~is_label)
        errors = np.square(false - missed) + false + missed  # the bias, and then the luck
        rivals = ~np.isin(labels, (COUGH, SNEEZE))
        pools = ((margins[rivals & (sources == name)], rate) for name, rate in false_rates.items())
        limits = _limits(pools)
        best = margins[order][errors.argmin() :][:2].mean()
        least[label] = float(max([best, *limits]))
    rule = remeasure(CountRule(least, false_rates, measure_rates([])), events, members)
    excess, is_cough = rule.cough_excess(events.class_scores, members), labels == COUGH
    if is_cough.all() or not is_cough.any():
        return rule
    bands = Bands.measure(excess[is_cough], sources[is_cough], excess[~is_cough])
    return replace(rule, rates=BandedRates(*rule.rates.shares, bands))


def remeasure(
    rule: CountRule,
    events: Scored,
    members: _Members,
    *,
    unheard: Sequence[Clip] = (),
    only: Collection[str] = tuple(_RATES_OF),
) -> CountRule:
    """The same rule, with its rates on these events. In `unheard` the gate found none."""
    measured = measure_rates(_outcomes(rule, events, members, unheard))
    names = [name for label in only for name in _RATES_OF.get(label, ())]
    return replace(rule, rates=replace(rule.rates, **{n: getattr(measured, n) for n in names}))


def _limits(pools: Iterable[tuple[Floats, float]]) -> list[float]:
    """For each pool of margins, the least that no more than its rate of them pass."""
    return [float(np.quantile(own, 1 - rate, method="higher")) for own, rate in pools if len(own)]


def _outcomes(
    rule: CountRule, events: Scored, members: _Members, unheard: Sequence[Clip]
) -> Iterator[Outcome]:
    labels = list(members)
    for clip, counted in zip(
        events.clips, rule.counted_as(events.class_scores, members), strict=True
    ):
        yield Outcome(clip.source, clip.group, label_of(clip.label, labels), counted)
    for clip in unheard:
        if (label := label_of(clip.label, labels)) in (COUGH, SNEEZE):
            yield Outcome(clip.source, clip.group, label, None)
