"""Scoring long recordings in the background, in the service or in a worker."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timedelta
from tempfile import TemporaryFile
from typing import IO

from coughsure.cp_service.model.detection import FILE_BATCH, Detection, detect
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.store import recording_queue, recordings
from coughsure.cp_service.store.database import Database
from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.sources import add_recorded, recording_source
from coughsure.cp_service.store.sweeps import sweeping
from coughsure.cp_service.store.tables import Recording
from coughsure.cp_service.worker.model_in_use import model_in_use
from coughsure.cp_service.worker.scoring import Span, keep_rates, score_detections
from coughsure.features.decoding.audio import Damage, stream_timed
from coughsure.features.decoding.recording_file import (
    MAX_RECORDING_S,
    TOO_LONG,
    LimitError,
    opened_sound,
    read_header,
)
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.features.support.errors import AudioError

MAX_ATTEMPTS = 8
SAVE_EVERY_S = 1.0
_SWEEP_EVERY_S = 0.5
_MAX_WARNINGS = 20
_MAX_DAMAGES = 10_000
_COPY_BYTES = 1 << 19


class _StoppedError(Exception):
    """The process is ending."""


@contextmanager
def scoring_recordings(database: Database, model: EventModel) -> Iterator[None]:
    """Score what waits until the block ends, and then hand back the recording in hand."""
    stop = threading.Event()
    with sweeping(
        lambda: score_next(database, model, stop),
        every_s=_SWEEP_EVERY_S,
        failure="could not score a recording; it will be tried again",
    ):
        try:
            yield
        finally:
            stop.set()


def score_next(database: Database, model: EventModel, stop: threading.Event | None = None) -> bool:
    """Score the recording that is longest due, and say if there was one."""
    with database.read() as session:
        due = recording_queue.longest_due(session)
    if due is None or model.events is None or (stop and stop.is_set()):
        return False
    model = model_in_use(database, model)
    with suppress(NotFoundError):  # It was deleted, or another worker has it.
        with database.write() as session:
            claimed = recording_queue.claim(session, due)
        _Scoring(database, model, claimed, stop or threading.Event()).run()
    recordings.sweep_audio(database)
    return True


class _Scoring:
    """One attempt at one recording. It stores events as it goes, so that memory stays flat."""

    def __init__(
        self, database: Database, model: EventModel, claimed: Recording, stop: threading.Event
    ) -> None:
        assert claimed.started_at is not None  # It is queued by confirming its start.
        self._database, self._model, self._claimed, self._stop = database, model, claimed, stop
        self._started_at, self._stated_s = claimed.started_at, claimed.duration_s
        self._found: list[Detection] = []
        self._damages: list[Damage] = []
        self._sample_count, self._has_sound, self._saved_at = 0, False, time.monotonic()

    def run(self) -> None:
        try:
            self._score()
        except (AudioError, _StoppedError) as error:
            with self._database.write() as session:
                recording = recording_queue.renew(session, self._claimed)
                if isinstance(error, AudioError):
                    recording_queue.fail(session, recording, str(error))
                else:
                    recording_queue.hand_back(recording)

    def _score(self) -> None:
        if self._claimed.attempts > MAX_ATTEMPTS:
            raise AudioError(f"scoring broke off {MAX_ATTEMPTS} times: see the service's log")
        with TemporaryFile() as file:
            self._fetch(file)
            self._stated_s = read_header(file).duration_s
            file.seek(0)
            with closing(stream_timed(file, self._note_damage)) as blocks:
                for found in detect(self._model, self._watched(blocks), batch=FILE_BATCH):
                    self._found.append(found)
        self._save()
        event_model = self._model.event_part()
        keep_rates(self._database, event_model)
        with self._database.write() as session:
            recording = recording_queue.renew(session, self._claimed)
            recording.duration_s, recording.model_id = self._scored_s, event_model.model_id
            recording.warnings = self._warnings()
            recording_queue.finish(session, recording, self._heard(self._moved_by(recording)))

    def _fetch(self, copy: IO[bytes]) -> None:
        """Decoding from the database itself could mistake an outage for damage."""
        with (
            recordings.open_file(self._database, self._claimed) as stored,
            opened_sound(stored) as sound,
        ):
            while content := sound.read(_COPY_BYTES):
                copy.write(content)
                self._save_if_due()

    def _watched(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            self._sample_count += len(block)
            self._has_sound = self._has_sound or bool(block.any())
            if self._scored_s > MAX_RECORDING_S:
                raise LimitError(TOO_LONG)
            self._save_if_due()
            yield block

    def _note_damage(self, damage: Damage) -> None:
        self._damages.append(damage)
        if len(self._damages) > _MAX_DAMAGES:
            raise AudioError(f"damaged in more than {_MAX_DAMAGES:,} places")

    def _save_if_due(self) -> None:
        if self._stop.is_set():
            raise _StoppedError
        if time.monotonic() - self._saved_at >= SAVE_EVERY_S:
            self._save()

    def _save(self) -> None:
        wearer_id, source = self._claimed.wearer_id, recording_source(self._claimed.id)
        found, self._found = self._found, []
        events = score_detections(
            self._database, self._model.event_part(), wearer_id, self._started_at, found
        )
        with self._database.write() as session:
            recording = recording_queue.renew(session, self._claimed)
            recording.scored_s, recording.duration_s = self._scored_s, self._stated_s
            moved_by = self._moved_by(recording)
            for event in events:
                event.starts_at += moved_by
                event.ends_at += moved_by
            add_recorded(session, wearer_id, source, [], events, recording.received_at)
        self._saved_at = time.monotonic()

    @property
    def _scored_s(self) -> float:
        return self._sample_count / SAMPLE_RATE

    def _moved_by(self, recording: Recording) -> timedelta:
        """How far it has been re-dated since the claim. What was stored by then has moved."""
        return (recording.started_at or self._started_at) - self._started_at

    def _heard(self, moved_by: timedelta) -> list[Span]:
        starts = [0.0, *(damage.end_s for damage in self._damages)]
        ends = [*(damage.start_s for damage in self._damages), self._scored_s]
        spans = zip(map(self._at, starts), map(self._at, ends), strict=True)
        heard = [(start + moved_by, end + moved_by) for start, end in spans if start < end]
        return heard if self._has_sound else []

    def _warnings(self) -> list[str]:
        lines = [_describe(damage) for damage in self._damages[:_MAX_WARNINGS]]
        if more := len(self._damages) - len(lines):
            lines.append(f"and {more:,} more damaged places")
        if not self._has_sound:
            lines.append("silent throughout, as from a muted microphone: no time was monitored")
        return lines

    def _at(self, time_s: float) -> datetime:
        return self._started_at + timedelta(seconds=time_s)


def _describe(damage: Damage) -> str:
    start, end = (timedelta(seconds=round(time_s)) for time_s in (damage.start_s, damage.end_s))
    return f"{damage.cause}, " + (f"at {start}" if start == end else f"from {start} to {end}")
