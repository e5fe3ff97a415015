"""What the address or form of a page may ask for."""

from datetime import date
from functools import partial
from typing import Any

from apiflask import Schema, fields, validators
from flask import request, url_for
from marshmallow import EXCLUDE, ValidationError, validates_schema

from coughsure.cp_service.store.sounds.events import P_COLUMNS
from coughsure.cp_service.web.api.fields import Instant, confidence_field
from coughsure.cp_service.web.api.pagination import Cursor
from coughsure.cp_service.web.errors import RefusalError

WEEK = 7
MAX_DAYS = 90
ROWS_PER_PAGE = 25
PERIOD_ENDS = ("before_first", "before_last", "after_first", "after_last")
_ROW_NUMBER = fields.Integer(validate=validators.Range(0, 2**63 - 1))


def _date() -> fields.Date:
    years = validators.Range(date(1971, 1, 1), date(2999, 1, 1))
    return fields.Date(load_default=None, validate=years)


class ListQuery(Schema):
    cursor = Cursor(fields.String(validate=validators.Predicate("isprintable")))


class LogQuery(Schema):
    cursor = Cursor(_ROW_NUMBER)


class PeriodQuery(Schema):
    confidence = confidence_field()
    last = _date()
    days = fields.Integer(load_default=None, validate=validators.Range(1, MAX_DAYS))
    treatment = fields.UUID(load_default=None)
    before_first = _date()
    before_last = _date()
    after_first = _date()
    after_last = _date()

    @validates_schema
    def _check_periods(self, query: dict[str, Any], **_: Any) -> None:
        missing = [name for name in PERIOD_ENDS if query[name] is None]
        if 0 < len(missing) < len(PERIOD_ENDS):
            raise ValidationError("Two periods need all four dates.", missing[0])


class DayQuery(PeriodQuery):
    day = _date()
    unmonitored = fields.Boolean(load_default=False)
    # Released addresses hold these three, which chose a page of a list of sounds.
    label = fields.String(load_default="cough", validate=validators.OneOf([*P_COLUMNS, "all"]))
    since = Instant(load_default=None)
    cursor = Cursor(Instant(), _ROW_NUMBER)


def read_query(schema: type[Schema]) -> dict[str, Any]:
    """A form sends an empty field for one that was left blank, which here means its default."""
    return load(schema, {name: value for name, value in request.args.items() if value})


def kept_in_links(wearer_id: str, query: dict[str, Any]) -> dict[str, Any]:
    """For a template: `kept`, the choices in this address, and `link`, which passes them on."""
    kept = {name: query[name] for name in PeriodQuery().fields if request.args.get(name)}
    return {"kept": kept, "link": partial(url_for, wearer_id=wearer_id, **kept)}


def load(schema: type[Schema], given: dict[str, Any]) -> dict[str, Any]:
    try:
        return schema().load(given, unknown=EXCLUDE)
    except ValidationError as error:
        problems = (f"{name}: {' '.join(lines)}" for name, lines in error.messages_dict.items())
        raise RefusalError(400, "; ".join(problems)) from None
