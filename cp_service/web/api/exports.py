"""The routes that download a wearer's data, or a study's. Each streams its reply."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any, TypeVar

import sqlalchemy as sa
from apiflask import APIBlueprint, FileSchema, Schema, fields, validators
from flask import Response
from marshmallow import ValidationError, validates_schema
from sqlalchemy.orm import Session
from werkzeug.utils import secure_filename

from coughsure.cp_service.reports.changes.daily import days
from coughsure.cp_service.reports.exports import study
from coughsure.cp_service.reports.exports.archive import archive
from coughsure.cp_service.reports.exports.csv_export import events_csv, periods_csv, table_csv
from coughsure.cp_service.reports.exports.fhir import WEARER_SYSTEM, bundle
from coughsure.cp_service.reports.exports.fhir_transaction import transaction
from coughsure.cp_service.reports.totals.summary import Period, Summary
from coughsure.cp_service.store.people import audit
from coughsure.cp_service.store.people.access import readable_by
from coughsure.cp_service.store.tables import Wearer
from coughsure.cp_service.web.access.auth import CLINIC, READERS, auth, caller, require_wearer
from coughsure.cp_service.web.access.blinding import is_blinded
from coughsure.cp_service.web.api.fields import confidence_field
from coughsure.cp_service.web.api.summaries import SummaryQuery, summary_for
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("exports", __name__)

Chunk = TypeVar("Chunk")

_CSV, _FHIR, _ZIP = "text/csv", "application/fhir+json", "application/zip"


class CsvQuery(SummaryQuery):
    per = fields.String(load_default="event", validate=validators.OneOf(["event", "hour", "day"]))


class FhirQuery(SummaryQuery):
    per = fields.String(load_default="day", validate=validators.OneOf(["hour", "day"]))


class DaysQuery(SummaryQuery):
    class Meta:
        exclude = ("bout_gap",)


class TransactionQuery(DaysQuery):
    patient_system = fields.String(
        load_default=WEARER_SYSTEM,
        validate=validators.Regexp(
            r"[a-z][a-z0-9+.-]{0,20}:[!-~]{1,200}\Z",
            error="must be a URI, such as https://example.org/patient-numbers",
        ),
        metadata={"description": "The identifier system in which the server knows wearers' ids."},
    )


class StudyQuery(Schema):
    confidence = confidence_field()


class StudyDaysQuery(StudyQuery):
    first = fields.Date(metadata={"description": "Leave out earlier dates of each wearer's clock."})
    last = fields.Date(metadata={"description": "Leave out later dates."})

    @validates_schema
    def _check_order(self, data: dict[str, Any], **_: Any) -> None:
        if data.get("last", date.max) < data.get("first", date.min):
            raise ValidationError("must not be earlier than first", "last")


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
    return _download(chunks, _CSV, f"{wearer.id}-{query['per']}s.csv")


@blueprint.get("/wearers/<wearer_id>/export.fhir.json")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(FhirQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(type="object", format="fhir"), content_type=_FHIR)
def export_fhir(wearer_id: str, query: dict[str, Any]) -> Response:
    """Download a FHIR R4 bundle, with a cough and a sneeze Observation for each day or hour."""
    wearer = require_wearer(wearer_id, "export FHIR")
    return _download(bundle(*_periods(wearer, query)), _FHIR, f"{wearer.id}.fhir.json")


@blueprint.get("/wearers/<wearer_id>/days.csv")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(DaysQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(), content_type=_CSV)
def daily_csv(wearer_id: str, query: dict[str, Any]) -> Response:
    """Download the wearer's daily table, with the columns of the study's."""
    wearer = require_wearer(wearer_id, "export CSV")
    rows = _reading(lambda session: study.day_rows(session, wearer, **query))
    return _download(table_csv(study.DAY_COLUMNS, rows), _CSV, f"{wearer.id}-daily.csv")


@blueprint.get("/wearers/<wearer_id>/transaction.fhir.json")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(TransactionQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(type="object", format="fhir"), content_type=_FHIR)
def fhir_transaction(wearer_id: str, query: dict[str, Any]) -> Response:
    """Download a FHIR R4 transaction of the wearer's days. Importing it again adds nothing."""
    wearer = require_wearer(wearer_id, "export FHIR")
    system = query.pop("patient_system")
    chunks = transaction(wearer, _reading(lambda session: days(session, wearer, **query)), system)
    return _download(chunks, _FHIR, f"{wearer.id}-transaction.fhir.json")


@blueprint.get("/study/days.csv")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(StudyDaysQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(), content_type=_CSV)
def study_days(query: dict[str, Any]) -> Response:
    """Download a row for each day of each wearer who is assigned to the caller."""
    asked: dict[str, Any] = {"first": date.min, "last": date.max} | query
    return _study("days", study.DAY_COLUMNS, partial(study.history_rows, **asked))


@blueprint.get("/study/changes.csv")
@blueprint.auth_required(auth, roles=CLINIC)
@blueprint.input(StudyQuery, location="query", arg_name="query")
@blueprint.output(FileSchema(), content_type=_CSV)
def study_changes(query: dict[str, Any]) -> Response:
    """Download the before-and-after result of each treatment of the caller's wearers."""
    return _study("changes", study.CHANGE_COLUMNS, partial(study.change_rows, **query))


@blueprint.get("/wearers/<wearer_id>/export.zip")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.output(FileSchema(), content_type=_ZIP)
def export_everything(wearer_id: str) -> Response:
    """Download everything that is held on the wearer, with any kept audio."""
    wearer = require_wearer(wearer_id, "export everything")
    chunks = _reading(partial(archive, wearer_id=wearer.id, blinded=is_blinded(caller())))
    return _download(chunks, _ZIP, f"{wearer.id}.zip")


def _study(
    name: str, columns: Sequence[str], produce: Callable[[Session, Wearer], Iterator[study.Row]]
) -> Response:
    """Every wearer is in the audit log before the first row is sent."""
    source, token = database(), caller()
    with source.write() as session:
        assigned = sa.select(Wearer.id).where(readable_by(token)).order_by(Wearer.id)
        wearer_ids = session.scalars(assigned).all()
        for wearer_id in wearer_ids:
            audit.record(session, token, f"export study {name}", wearer_id)

    def rows() -> Iterator[study.Row]:
        for wearer_id in wearer_ids:
            # A session each, so that a slow download holds no old state of the database open.
            with source.read() as session:
                wearer = session.get(Wearer, wearer_id)
                own = list(produce(session, wearer)) if wearer else []
            yield from own

    return _download(table_csv(columns, rows()), _CSV, f"study-{name}.csv")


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


def _download(chunks: Iterator[str] | Iterator[bytes], mimetype: str, name: str) -> Response:
    response = Response(chunks, mimetype=mimetype)
    name = secure_filename(f"coughsure-{name}")
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response
