"""A worker: it scores what the broker names, and sweeps the database for all that it missed."""

import logging
from typing import TYPE_CHECKING
from uuid import UUID

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.upkeep.sweeps import sweeping
from coughsure.cp_service.worker.broker import RESCORE, SCORE
from coughsure.cp_service.worker.clips import score_waiting
from coughsure.cp_service.worker.model_in_use import model_in_use
from coughsure.cp_service.worker.recordings import scoring_recordings
from coughsure.cp_service.worker.rescoring import rescore_span

if TYPE_CHECKING:
    from celery import Celery

SWEEP_EVERY_S = 2
_log = logging.getLogger(__name__)


def work(database: Database, model: EventModel, broker: "Celery") -> int:
    """Work until SIGTERM or Ctrl-C, and return the exit status."""

    def score(clip_id: str | None = None) -> bool:
        chosen = UUID(clip_id) if clip_id else None
        return score_waiting(database, model_in_use(database, model), chosen)

    def rescore(model_id: str, first: int, last: int) -> None:
        events = model_in_use(database, model).events
        scorers = {each.model_id: each for each in events.variants.values()} if events else {}
        if model_id in scorers:
            rescore_span(database, scorers[model_id], first, last)
        else:
            _log.warning("cannot re-score with model %s: this worker has another", model_id)

    broker.task(name=SCORE, shared=False)(score)
    broker.task(name=RESCORE, shared=False)(rescore)
    worker = broker.Worker(
        pool="solo",
        concurrency=1,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    # A thread of our own, because Celery's timers stop while the broker is down.
    with (
        scoring_recordings(database, model),
        sweeping(
            score,
            every_s=SWEEP_EVERY_S,
            failure="could not score a waiting clip; it will be tried again",
        ),
    ):
        worker.start()
    return worker.exitcode or 0
