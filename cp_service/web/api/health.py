"""The routes for load balancers and service managers."""

import sqlalchemy as sa
from apiflask import APIBlueprint, Schema, fields
from flask import current_app

from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.context import database, model
from coughsure.cp_service.web.errors import report_outage

blueprint = APIBlueprint("health", __name__)


class Readiness(Schema):
    status = fields.String(metadata={"description": "`degraded` if the broker is down, or `ok`."})


@blueprint.get("/healthz")
@blueprint.output(schemas.Health)
def healthz() -> dict[str, str]:
    """Answer 200 if the database can be read."""
    _read_a_row()
    return {"status": "ok", "model_id": model().model_id}


@blueprint.get("/readyz")
@blueprint.output(Readiness)
@blueprint.doc(responses={503: "The database does not answer"})
def readyz() -> dict[str, str]:
    """Answer 200 if this service should be sent requests. Uploads do not need the broker."""
    try:
        _read_a_row()
    except sa.exc.SQLAlchemyError as error:
        raise report_outage(error) from None
    try:
        current_app.extensions["limiter"].hit("readiness")  # It counts in the broker, if any.
    except ConnectionError:
        return {"status": "degraded"}
    return {"status": "ok"}


def _read_a_row() -> None:
    with database().read() as session:
        session.scalar(sa.select(Wearer.id).limit(1))
