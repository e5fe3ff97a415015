"""The agent's loop: follows motion, decides when to record, and accounts for the time."""

import math
from concurrent.futures import Future, ThreadPoolExecutor

from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.monitoring.budget import Budget
from coughsure.watch_agent.monitoring.clock import Clock
from coughsure.watch_agent.monitoring.journal import Cause, Journal, State, announce
from coughsure.watch_agent.monitoring.recorder import Recorder
from coughsure.watch_agent.sources import AudioSource, MotionSource
from coughsure.watch_agent.spooling.spool import Spool
from coughsure.watch_agent.triggering.sensor_check import SensorCheck
from coughsure.watch_agent.triggering.trigger import Trigger, is_walking

_TICK_S = 1.0
_GAP_S = 1.0


class Monitor:
    def __init__(
        self, trigger: Trigger, audio: AudioSource, spool: Spool, budget: Budget, clock: Clock
    ) -> None:
        self._trigger = trigger
        self._spool = spool
        self._budget = budget
        self._clock = clock
        self._recorder = Recorder(audio, spool)
        self._journal = Journal(spool, mode="trigger")
        self._worker = ThreadPoolExecutor(1)
        self._recording: Future[State] | None = None
        self._window_start_s = self._window_end_s = -math.inf
        self._deaf_until_s = -math.inf
        self._sensor: SensorCheck | None = None
        self._state = State.MONITORING
        self._cause: Cause | None = None

    def follow(self, motion: MotionSource) -> None:
        """Run until the motion ends. Whatever stops it, the last clip and interval are saved."""
        fires = self._trigger.fires
        previous_s = tick_s = 0.0
        self._spool.note("state", self._state)
        polled = getattr(motion, "polled", None)  # a source that does not say is taken on trust
        sensor = self._sensor = None if polled is None else SensorCheck(polled=polled)
        readings = iter(motion)
        try:
            for reading in readings:
                time_s = reading.time_s
                fired = fires(reading)
                is_judged = sensor and sensor.take(reading)
                # A gap is longer than a tick, so none is missed.
                if fired or is_judged or time_s >= tick_s:
                    self._step(previous_s, time_s, fired)
                    tick_s = time_s + _TICK_S
                    if time_s < self._window_end_s < tick_s:
                        tick_s = self._window_end_s
                previous_s = time_s
        finally:
            readings.close()
            self._worker.shutdown()
            self._collect()
            self._journal.mark(self._clock.at(previous_s), self._state, self._cause)
            self._journal.close()
        if not self._recorder.flush():
            raise CoughsureError(f"the last clip is lost: {self._spool.root} cannot be written")

    def _step(self, previous_s: float, time_s: float, fired: bool) -> None:
        if self._recording and self._recording.done():
            self._collect()
        if time_s - previous_s > _GAP_S and self._state is State.MONITORING:
            self._journal.mark(self._clock.at(previous_s), State.FAULT, Cause.SENSOR_STALLED)
            self._journal.mark(self._clock.at(time_s), self._state)
        if self._recording:
            if fired:  # the microphone is still busy, so this trigger's window goes unheard
                self._deaf_until_s = time_s + self._trigger.clip_s
            return
        if self._clock.resets(time_s):
            self._journal.close()
        obstacle = self._obstacle(time_s)
        if not obstacle and time_s >= self._window_end_s and is_walking(self._trigger):
            self._enter(State.PAUSED, time_s, Cause.WALKING)
        elif fired and not obstacle:
            self._record(time_s)
        elif obstacle:
            self._enter(obstacle, time_s)
        elif cause := self._recorder.failure:
            self._enter(State.FAULT, time_s, cause)
        elif self._sensor and self._sensor.stalled_since_s is not None:
            self._enter(State.FAULT, self._sensor.stalled_since_s, Cause.SENSOR_STALLED)
        elif time_s < self._deaf_until_s:
            self._enter(State.FAULT, time_s, Cause.MICROPHONE_FAILED)
        else:
            self._enter(State.MONITORING, time_s)

    def _obstacle(self, time_s: float) -> State | None:
        """What forbids opening the microphone. A failure does not: only a try shows it is over."""
        if self._spool.is_paused():
            return State.PAUSED
        if time_s < self._window_end_s:
            return None  # a replayed clip is spooled at once, but its window is still being heard
        if not self._recorder.flush() or self._spool.is_full():
            return State.SPOOL_FULL
        return None if self._budget.allows(time_s) else State.BUDGET

    def _record(self, time_s: float) -> None:
        moment = self._clock.at(time_s)
        self._journal.mark(moment, self._state, self._cause)
        self._window_start_s, self._window_end_s = time_s, time_s + self._trigger.clip_s
        window = time_s, self._trigger.clip_s, moment
        if self._recorder.live:
            self._recording = self._worker.submit(self._recorder.record, *window)
        else:
            self._account_for(self._recorder.record(*window))
        self._budget.spend(time_s)  # after the microphone has started, since this writes to disk

    def _collect(self) -> None:
        if recording := self._recording:
            self._recording = None
            self._account_for(recording.result())

    def _account_for(self, outcome: State) -> None:
        self._enter(outcome, self._window_start_s, self._recorder.failure)
        self._journal.save()  # so that a crash leaves no clip without the time that led up to it

    def _enter(self, state: State, time_s: float, cause: Cause | None = None) -> None:
        self._journal.mark(self._clock.at(time_s), state, cause)
        if (state, cause) != (self._state, self._cause):
            self._state, self._cause = state, cause
            announce(self._spool, state, cause)
