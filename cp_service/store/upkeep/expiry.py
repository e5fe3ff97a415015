"""Deleting kept audio on time, with nobody asking."""

from contextlib import AbstractContextManager

from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.people.privacy import delete_expired_audio
from coughsure.cp_service.store.queues.recordings import sweep_audio
from coughsure.cp_service.store.upkeep.sweeps import sweeping

_SWEEP_EVERY_S = 60


def expiring_audio(database: Database) -> AbstractContextManager[None]:
    def sweep() -> None:
        with database.write() as session:
            delete_expired_audio(session)
        sweep_audio(database)

    return sweeping(sweep, every_s=_SWEEP_EVERY_S, failure="could not delete expired audio")
