"""The routes that download a wearer's data. Each streams its reply."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from apiflask import APIBlueprint, FileSchema, fields, validators
from flask import Response
from sqlalchemy.orm import Session
from werkzeug.utils import secure_filename

from coughsure.cp_service.reports.archive import archive
from coughsure.cp_service.reports.csv_export import events_csv, periods_csv
from coughsure.cp_service.reports.fhir import bundle
from coughsure.cp_service.reports.summary import Period, Summary
from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.web.access.auth import READERS, auth, require_wearer
from coughsure.cp_service.web.api.summaries import SummaryQuery, summary_for
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("exports", __name__)

Chunk = TypeVar("Chunk", str, bytes)

_CSV, _FHIR, _ZIP = "text/csv", "application/fhir+json", "application/zip"


class CsvQuery(SummaryQuery):
    per = fields.String(load_default="event", validate=validators.OneOf(["event", "hour", "day"]))


class FhirQuery(SummaryQuery):
    per = fields.String(load_default="day", validate=validators.OneOf(["hour", "day"]))


@blueprint.get("/wearers/<wearer_id>/export.csv")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(CsvQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(), content_type=_CSV)
def export_csv(wearer_id: str, query: dict[str, Any]) -> Response:
    """Download a table with a row for each event, hour or day."""
    wearer = require_wearer(wearer_id, "export CSV")
    if query["per"] == "event":
        asked = (query["since"], query["until"], query["confidence"])
        chunks = _reading(lambda session: events_csv(session, wearer, *asked))
    else:
        chunks = periods_csv(*_periods(wearer, query))
    return _download(chunks, _CSV, wearer, f"-{query['per']}s.csv")


@blueprint.get("/wearers/<wearer_id>/export.fhir.json")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(FhirQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(type="object", format="fhir"), content_type=_FHIR)
def export_fhir(wearer_id: str, query: dict[str, Any]) -> Response:
    """Download a FHIR R4 bundle, with a cough and a sneeze Observation for each day or hour."""
    wearer = require_wearer(wearer_id, "export FHIR")
    return _download(bundle(*_periods(wearer, query)), _FHIR, wearer, ".fhir.json")


@blueprint.get("/wearers/<wearer_id>/export.zip")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(FileSchema(), content_type=_ZIP)
def export_everything(wearer_id: str) -> Response:
    """Download everything that is held on the wearer, with any kept audio."""
    wearer = require_wearer(wearer_id, "export everything")
    return _download(_reading(lambda session: archive(session, wearer.id)), _ZIP, wearer, ".zip")


def _periods(wearer: Wearer, query: dict[str, Any]) -> tuple[Summary, list[Period]]:
    summary = summary_for(wearer, query)
    return summary, summary.hours if query["per"] == "hour" else summary.days


def _reading(produce: Callable[[Session], Iterator[Chunk]]) -> Iterator[Chunk]:
    """Give `produce` a session that outlives the request, and ends with the download."""
    source = database()

    def chunks() -> Iterator[Chunk]:
        with source.read() as session:
            yield from produce(session)

    return chunks()


def _download(chunks: Iterator[Chunk], mimetype: str, wearer: Wearer, suffix: str) -> Response:
    response = Response(chunks, mimetype=mimetype)
    name = secure_filename(f"coughsure-{wearer.id}{suffix}")
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response
