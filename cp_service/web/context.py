"""The database, the model and the broker of the running app."""

from flask import current_app, g

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.store.engines.database import Database
from coughsure.cp_service.worker.broker import Hints
from coughsure.cp_service.worker.model_in_use import model_in_use


def database() -> Database:
    return current_app.extensions["database"]


def model() -> EventModel:
    """The model in use. It stays the same for the whole of a request."""
    if "model" not in g:
        g.model = model_in_use(database(), installed_model())
    return g.model


def installed_model() -> EventModel:
    """The operator's, whether or not an admin has recalibrated it."""
    return current_app.extensions["model"]


def hints() -> Hints | None:
    """None unless workers do the scoring."""
    return current_app.extensions["hints"]
