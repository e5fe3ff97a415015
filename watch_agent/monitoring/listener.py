"""Listen mode's loop: hears everything, spools events' features, and accounts for the time."""

import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from datetime import datetime

from coughsure.features.descriptors import DescribedEvent, describe_recording
from coughsure.features.encoding.learned_features import shipped_features
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.monitoring.batcher import Batcher
from coughsure.watch_agent.monitoring.clock import Clock
from coughsure.watch_agent.monitoring.journal import ANNOUNCEMENTS, Cause, Journal, State, announce
from coughsure.watch_agent.sources import StreamingAudioSource
from coughsure.watch_agent.spooling.spool import Spool

_CHECKPOINT_S = 60.0
_MUTED_AFTER_S = 1.0
_WAIT_S = 1.0
_TAKEN_BACK_S = 4.0


class Listener:
    """Listens in stretches. The microphone is closed between two, and the gate starts afresh."""

    def __init__(
        self, audio: StreamingAudioSource, spool: Spool, clock: Clock, features: str | None = None
    ) -> None:
        self._audio = audio
        self._spool = spool
        self._clock = clock
        self._features = features or shipped_features()
        self._batcher = Batcher(spool, features=self._features)
        self._journal = Journal(spool, mode="listen")
        self._state = State.MONITORING
        self._stretch = clock  # dates the seconds since the stretch began
        self._heard_s = 0.0
        self._cut_short = False

    def listen(self) -> None:
        """Run until the audio ends. Whatever stops it, the events and time so far are saved."""
        self._spool.note("state", self._state)
        while True:
            self._wait_until_allowed()
            self._hear_a_stretch()
            if not self._cut_short:
                break
        if not self._batcher.flush():
            raise CoughsureError(f"the last events are lost: {self._spool.root} cannot be written")

    def _obstacle(self) -> State | None:
        if self._spool.is_paused():
            return State.PAUSED
        is_stuck = self._batcher.is_stuck and not self._batcher.flush()
        return State.SPOOL_FULL if is_stuck or self._spool.is_full() else None

    def _wait_until_allowed(self) -> None:
        obstacle = self._obstacle()
        if not self._audio.live and (obstacle or self._cut_short):
            cause = ANNOUNCEMENTS[obstacle or State.PAUSED]
            raise CoughsureError(f"the replay stopped after {self._heard_s:.1f} s: {cause}")
        try:
            while obstacle:
                self._enter(obstacle, self._clock.now())
                time.sleep(_WAIT_S)
                obstacle = self._obstacle()
        finally:
            self._journal.close()

    def _hear_a_stretch(self) -> None:
        self._heard_s, self._cut_short = 0.0, False
        try:
            with closing(self._blocks()) as blocks:
                for event in _events_to_the_last(blocks, self._features):
                    # Whoever pauses mid-sound does not want it kept.
                    if self._heard_s - event.end_s < _TAKEN_BACK_S and self._spool.is_paused():
                        continue
                    start, end = map(self._stretch.at, (event.start_s, event.end_s))
                    self._batcher.add_record(start, end, event.record)
        finally:
            if self._heard_s:
                self._enter(self._state, self._stretch.at(self._heard_s))
            self._journal.close()

    def _blocks(self) -> Generator[Samples, None, None]:
        """Yield what is heard, until something forbids it or the dates stop being true."""
        samples, sound_s, checkpoint_s = 0, 0.0, _CHECKPOINT_S
        with closing(self._audio.stream()) as stream:
            for block in stream:
                is_first, samples = not samples, samples + len(block)
                heard_s = samples / SAMPLE_RATE
                if is_first:  # not earlier: a microphone takes a while to start
                    self._stretch = self._clock.restarted(heard_s)
                    self._enter(State.MONITORING, self._stretch.at(0))
                if self._obstacle() or self._clock.resets(heard_s):
                    self._cut_short = True
                    return
                if block.any() or not self._audio.live:
                    sound_s = heard_s
                state = State.FAULT if heard_s - sound_s > _MUTED_AFTER_S else State.MONITORING
                if state is not self._state:
                    self._enter(state, self._stretch.at(sound_s))
                self._heard_s = heard_s
                yield block
                if heard_s >= checkpoint_s:
                    checkpoint_s += _CHECKPOINT_S
                    self._enter(self._state, self._stretch.at(heard_s))

    def _enter(self, state: State, moment: datetime) -> None:
        # Events first: after a crash, reported time without them would read as free of coughs.
        self._batcher.flush()
        cause = Cause.MICROPHONE_SILENT if state is State.FAULT else None
        self._journal.mark(moment, state, cause)
        if state is not self._state:
            self._state = state
            announce(self._spool, state, cause)


def _events_to_the_last(blocks: Iterable[Samples], features: str) -> Iterator[DescribedEvent]:
    """What stops the microphone is raised only after the events of the seconds before it."""
    stops: list[BaseException] = []

    def heard() -> Iterator[Samples]:
        try:
            yield from blocks
        except (Exception, KeyboardInterrupt, SystemExit) as stop:
            stops.append(stop)

    yield from describe_recording(heard(), features)
    if stops:
        raise stops[0]
