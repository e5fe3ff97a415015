"""Pairs counted events with true ones by their onsets."""

from collections.abc import Iterable
from typing import NamedTuple

TOLERANCE_S = 0.25


class Matching(NamedTuple):
    """Positions in the two lists as they were given, in order of time."""

    pairs: list[tuple[int, int]]  # true, then counted
    missed: list[int]  # true events with no pair
    false: list[int]  # counted events with no pair


class _Chain(NamedTuple):
    """Some pairs, as the last one and the chain before it."""

    length: int = 0
    error_s: float = 0.0
    pair: tuple[int, int] = (-1, -1)
    rest: "_Chain | None" = None


def match_onsets(
    true_s: Iterable[float], counted_s: Iterable[float], tolerance_s: float = TOLERANCE_S
) -> Matching:
    """As many pairs as can be made of onsets at most `tolerance_s` apart, each onset used once.

    Of the ways to make that many, it takes the one whose pairs lie closest. The lists need no
    order, and the time grows only with the number of possible pairs.
    """
    true, counted = _in_order(true_s), _in_order(counted_s)
    # Uncrossing two pairs never makes them worse, so one pass in order of time is enough.
    # `best[n]` is the best chain of the true onsets so far with the first n counted ones.
    best, first = [_Chain()], 0
    for position, onset_s in true:
        while first < len(counted) and onset_s - counted[first][1] > tolerance_s:
            first += 1
        last = first
        while last < len(counted) and counted[last][1] - onset_s <= tolerance_s:
            last += 1
        best += best[-1:] * (last + 1 - len(best))
        before = best[first:last]
        for n, rest in enumerate(before, first):
            other, other_s = counted[n]
            error_s = rest.error_s + abs(other_s - onset_s)
            longer = _Chain(rest.length + 1, error_s, (position, other), rest)
            best[n + 1] = max(best[n], best[n + 1], longer, key=_merit)
    pairs = _pairs(best[-1])
    found, right = {own for own, _ in pairs}, {own for _, own in pairs}
    return Matching(
        pairs,
        missed=[position for position, _ in true if position not in found],
        false=[position for position, _ in counted if position not in right],
    )


def _in_order(onsets_s: Iterable[float]) -> list[tuple[int, float]]:
    return sorted(enumerate(map(float, onsets_s)), key=lambda onset: onset[1])


def _merit(chain: _Chain) -> tuple[int, float]:
    return chain.length, -chain.error_s


def _pairs(chain: _Chain) -> list[tuple[int, int]]:
    pairs = []
    while chain.rest is not None:
        pairs.append(chain.pair)
        chain = chain.rest
    return pairs[::-1]
