"""Tells a clock that was set back from rows that are out of order, and keeps time running on."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from coughsure.watch_agent.sources.motion_logs.units import Doubles, typical_step

_JITTER_STEPS = 10
_NEAR_STEPS = 50
_RUN_ROWS = 10
_CLASHES = 5
_REPEAT_ROWS = 100
_OPENING_ROWS = 1000
# Summer time, a clock with twelve hours, and midnight.
_KNOWN_SHIFTS_S = 1800, 3600, 43_200, 86_400
_PAUSE_S = 60
_LONGEST_PAUSE_S = 366 * 86_400


class SteadyClock:
    """Moves the rows after each jump so that they follow those before it.

    Rows that repeat earlier ones, or that fill a hole among them, are left for sorting.
    `restarts` counts the jumps that do not show how much time passed.
    `has_repeats` says that a long stretch came twice, in its times and its values.
    """

    def __init__(self, times: Doubles, ticks: float, reach: int) -> None:
        self.restarts, self.has_repeats = 0, False
        self._ticks, self._reach = ticks, reach
        self._step = typical_step(times) or math.inf
        steps = np.diff(times)
        is_newest_first = np.count_nonzero(steps < 0) > 4 * np.count_nonzero(steps > 0)
        self._sign = -1 if is_newest_first else 1
        self._shift, self._earliest = 0.0, math.inf
        self._opening: Doubles = np.empty(0)

    def follow(self, blocks: Iterable[Doubles]) -> Iterator[Doubles]:
        """Each row is judged with `reach` rows on either side of it."""
        held: list[Doubles] = []
        done = 0
        for block in blocks:
            held.append(np.column_stack([self._sign * block[:, 0] + self._shift, block[:, 1:]]))
            if sum(map(len, held)) > done + 2 * self._reach:
                rows = np.concatenate(held)
                end = len(rows) - self._reach
                yield self._mended(rows, done, end)
                held, done = [rows[end - self._reach :]], self._reach
        if held:
            rows = np.concatenate(held)
            yield self._mended(rows, done, len(rows))

    def _mended(self, rows: Doubles, start: int, end: int) -> Doubles:
        times = rows[:, 0]
        if not len(self._opening):
            self._opening = rows[:_OPENING_ROWS].copy()
        self._earliest = min(self._earliest, times[0])
        breaks = np.flatnonzero(np.diff(times) < -_JITTER_STEPS * self._step) + 1
        for at, until in zip(breaks.tolist(), [*breaks.tolist()[1:], len(rows)], strict=False):
            is_lasting = until - at >= _RUN_ROWS or until == len(rows)
            if start <= at < end and is_lasting and self._is_jump(rows, at, until):
                shift = self._shift_for(times[at - 1] - times[at])
                times[at:] += shift
                self._shift += shift
        self._close_leaps(times, start, end)
        return np.column_stack([self._sign * times[start:end], rows[start:end, 1:]])

    def _close_leaps(self, times: Doubles, start: int, end: int) -> None:
        """A clock that began at its default date leaps by years when it is set."""
        leap = _LONGEST_PAUSE_S * self._ticks
        for at in (np.flatnonzero(np.diff(times) > leap) + 1).tolist():
            if start <= at < end and times[at:][:_RUN_ROWS].min() - times[:at].max() > leap:
                shift = times[at - 1] + self._step - times[at]
                times[at:] += shift
                self._shift += shift
                self.restarts += 1

    def _is_jump(self, rows: Doubles, at: int, until: int) -> bool:
        before, run = rows[max(at - self._reach, 0) : at], rows[at:until]
        # A stray row is followed by a leap back to where the clock was.
        leaps = (np.diff(run[:, 0]) > _JITTER_STEPS * self._step) & (run[1:, 0] > before[-1, 0])
        run = run[: leaps.argmax() + 1] if leaps.any() else run
        earliest, near = before[:, 0].min(), _NEAR_STEPS * self._step
        if len(run) < _RUN_ROWS:
            is_last = at + len(run) == len(rows)
            return is_last and bool(run[-1, 0] < min(earliest, self._earliest) - near)
        taken, clashes = self._overlap(before, run)
        if clashes >= _CLASHES:
            return True
        self.has_repeats |= taken >= _REPEAT_ROWS
        later = rows[at:, 0]
        if run[0, 0] >= earliest or later[later < earliest].max() > earliest - near:
            return False
        return not np.array_equal(run[:_OPENING_ROWS], self._opening)

    def _overlap(self, before: Doubles, run: Doubles) -> tuple[int, int]:
        """How many rows claim a moment that is taken, and how many of those differ there."""
        before = before[np.argsort(before[:, 0], kind="stable")]
        half = 0.51 * self._step
        first = np.searchsorted(before[:, 0], run[:, 0] - half)
        is_taken = np.searchsorted(before[:, 0], run[:, 0] + half) > first
        known = {row.tobytes() for row in before[first.min() :]} if is_taken.any() else set()
        return int(is_taken.sum()), sum(row.tobytes() not in known for row in run[is_taken])

    def _shift_for(self, back: float) -> float:
        """A known shift keeps any pause that came with it. Otherwise one step is taken to pass."""
        for shift_s in _KNOWN_SHIFTS_S:
            if 0 < shift_s - back / self._ticks < _PAUSE_S:
                return shift_s * self._ticks
        for base in (2, 10):
            wrap = float(base ** math.ceil(math.log(back, base)))
            if 0 < wrap - back < 2 * self._step:
                return wrap
        self.restarts += 1
        return back + self._step
