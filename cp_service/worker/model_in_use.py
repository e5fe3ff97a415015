"""The installed model, under the recalibration that an admin has chosen.

The choice is read from the database before each use, so every process follows it at once.
"""

from uuid import UUID

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.model_file import with_calibrations
from coughsure.cp_service.store.checking.recalibrations import find_in_use
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.store.tables import Recalibration

_built: dict[UUID, EventModel] = {}  # Only the latest.


def model_in_use(database: Database, installed: EventModel) -> EventModel:
    with database.read() as session:
        chosen = find_in_use(session)
        if chosen is None or chosen.installed != installed.fingerprint:
            return installed
        if model := _built.get(chosen.id):
            return model
        content = session.get_one(Recalibration, chosen.id).content
    model = with_calibrations(installed, content)
    _built.clear()
    _built[chosen.id] = model
    return model
