"""The limit on how long the microphone is open in any hour."""

import json
import time
from collections import deque
from contextlib import suppress

from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.spooling.spool import Spool

BUDGET_S = 300.0
_HOUR_S = 3600.0


class Budget:
    """Counts clips on the sources' clock, so setting the watch's clock does not refill it.

    With a spool as its `memory`, a restart does not refill it either.
    """

    def __init__(self, budget_s: float, clip_s: float, memory: Spool | None = None) -> None:
        if budget_s < clip_s:
            raise CoughsureError(f"a budget of {budget_s:g} s is less than one {clip_s:g} s clip")
        self._clip_s = clip_s
        self._memory = memory
        self._ends_s: deque[float] = deque(maxlen=int(budget_s / clip_s))
        if memory:
            with suppress(ValueError, TypeError):
                ends = json.loads(memory.noted("budget"))
                self._ends_s.extend(min(end - time.time(), 0) for end in ends)

    def allows(self, time_s: float) -> bool:
        ends_s = self._ends_s
        return len(ends_s) != ends_s.maxlen or time_s + self._clip_s - ends_s[0] >= _HOUR_S

    def spend(self, time_s: float) -> None:
        self._ends_s.append(time_s + self._clip_s)
        if self._memory:
            zero = time.time() - time_s
            self._memory.note("budget", json.dumps([zero + end_s for end_s in self._ends_s]))
