"""Puts a stream of rows, whose first column is the time, in order within bounded memory."""

from collections.abc import Iterable, Iterator

import numpy as np

from coughsure.watch_agent.sources.base import SourceError
from coughsure.watch_agent.sources.motion_logs.units import Doubles, typical_step

_COARSE_STEP_S = 0.08  # days with six decimals step by 0.0864 s
_UNSET_STEPS = 1000


def take(blocks: Iterator[Doubles], count: int) -> Doubles:
    """Whole blocks, until they hold this many rows."""
    taken = []
    for block in blocks:
        taken.append(block)
        if sum(map(len, taken)) >= count:
            break
    if not taken:
        raise SourceError("holds no readings")
    return np.concatenate(taken)


def from_first_time(blocks: Iterator[Doubles]) -> Iterator[Doubles]:
    """Without the rows that a logger stamps zero until its clock is set."""
    for block in blocks:
        if not block[:, :4].any():
            continue
        zeros = int((block[:, 0] != 0).argmax())
        times = block[zeros:, 0]
        is_idle = not block[:zeros, 1:4].any() or zeros > 1
        is_far = times[0] > (_UNSET_STEPS if is_idle else _UNSET_STEPS**2) * typical_step(times) > 0
        yield block[zeros:] if is_far else block
        break
    yield from blocks


def in_time_order(blocks: Iterable[Doubles], reach: int) -> Iterator[Doubles]:
    """Yield sorted runs, always holding back the latest `reach` rows."""
    held: list[Doubles] = []
    released = -np.inf
    for block in blocks:
        if block[:, 0].min() < released:
            raise SourceError(
                f"time runs backwards by more than {reach:,} rows: sort the file by time"
            )
        held.append(block)
        if sum(map(len, held)) > 2 * reach:
            run, rest = np.split(_sorted(held), [-reach])
            held, released = [rest], run[-1, 0]
            yield run
    if held:
        yield _sorted(held)


def _sorted(blocks: list[Doubles]) -> Doubles:
    rows = np.concatenate(blocks)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def refuse_coarse_times(rows: Doubles, ticks: float) -> None:
    """One row is kept for each time, so rounded times would silently drop most of the motion."""
    steps = np.diff(rows[:, 0])
    dropped = np.count_nonzero((steps == 0) & np.diff(rows[:, 1:4], axis=0).any(axis=1))
    steps = steps[steps > 0]
    if dropped > len(steps) + 1 and steps.min(initial=np.inf) >= _COARSE_STEP_S * ticks:
        raise SourceError(
            "many rows share each time: export times with milliseconds, or days with ten decimals"
        )
