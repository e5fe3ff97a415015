"""Scoring long recordings in the background, in the service or in a worker."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from tempfile import TemporaryFile
from typing import IO

from coughsure.cp_service.model.event_model import Detection, EventModel
from coughsure.cp_service.model.scanning import scan
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.errors import NotFoundError
from coughsure.cp_service.store.queues import recording_quality, recording_queue, recordings
from coughsure.cp_service.store.sounds.sources import add_recorded, recording_source
from coughsure.cp_service.store.tables import Recording
from coughsure.cp_service.store.upkeep.sweeps import sweeping
from coughsure.cp_service.worker.model_in_use import model_in_use
from coughsure.cp_service.worker.scoring import keep_rates, score_detections
from coughsure.features.decoding.recording import stream_recording
from coughsure.features.decoding.recording_file import MAX_RECORDING_S, TOO_LONG, LimitError
from coughsure.features.quality.survey import Survey
from coughsure.features.samples import Samples
from coughsure.features.support.errors import AudioError

MAX_ATTEMPTS = 8
SAVE_EVERY_S = 1.0
_SWEEP_EVERY_S = 0.5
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
        self._survey, self._saved_at = Survey(), time.monotonic()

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
            file.seek(0)
            with stream_recording(file, self._survey.note_damage, self._note_length) as blocks:
                for found in scan(self._model, self._watched(blocks), self._survey):
                    self._found.append(found)
        self._save()
        event_model = self._model.event_part()
        keep_rates(self._database, event_model)
        quality = self._survey.quality()
        with self._database.write() as session:
            recording = recording_queue.renew(session, self._claimed)
            recording.model_id = event_model.model_id
            recording_queue.finish(session, recording)
            recording_quality.keep(session, recording, quality)

    def _fetch(self, copy: IO[bytes]) -> None:
        """Decoding from the database itself could mistake an outage for damage."""
        with recordings.open_file(self._database, self._claimed) as stored:
            while content := stored.read(_COPY_BYTES):
                copy.write(content)
                self._save_if_due()

    def _note_length(self, stated_s: float | None) -> None:
        """For the progress bar. A zip does not say, but the sound in it does."""
        self._stated_s = stated_s

    def _watched(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            yield block
            if self._survey.length_s > MAX_RECORDING_S:
                raise LimitError(TOO_LONG)
            self._save_if_due()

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
            recording.scored_s, recording.duration_s = self._survey.length_s, self._stated_s
            moved_by = self._moved_by(recording)
            for event in events:
                event.starts_at += moved_by
                event.ends_at += moved_by
            add_recorded(session, wearer_id, source, [], events, recording.received_at)
        self._saved_at = time.monotonic()

    def _moved_by(self, recording: Recording) -> timedelta:
        """How far it has been re-dated since the claim. What was stored by then has moved."""
        return (recording.started_at or self._started_at) - self._started_at
