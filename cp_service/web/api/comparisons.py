"""The route that says how a wearer's cough rate changed."""

from datetime import date
from typing import Any

from apiflask import APIBlueprint, Schema, fields
from marshmallow import ValidationError

from coughsure.cp_service.reports.changes.comparison import CAVEATS, Comparison, Dates, compare
from coughsure.cp_service.web.access.auth import READERS, auth, require_wearer
from coughsure.cp_service.web.api.fields import confidence_field
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("comparisons", __name__)


class DateSpan(fields.String):
    def __init__(self) -> None:
        description = "Two dates on the wearer's clock, both included: 2026-03-01/2026-03-07."
        super().__init__(required=True, metadata={"description": description})

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            first, last = map(date.fromisoformat, value.split("/"))
        except ValueError:
            raise ValidationError("must be two dates, such as 2026-03-01/2026-03-07") from None
        return Dates(first, last)


class ComparisonQuery(Schema):
    before = DateSpan()
    after = DateSpan()
    confidence = confidence_field()


class ComparedPeriod(Schema):
    """A period, and the part of it with like hours in the other."""

    first = fields.Date()
    last = fields.Date()
    days = fields.Integer()
    hours = fields.Float()
    counted = fields.Integer()
    rate = fields.Float(allow_none=True, metadata={"description": "Estimated coughs an hour."})


class Change(Schema):
    """Fractions of the earlier cough rate: -0.3 is a fall of 30%."""

    estimate = fields.Float()
    low = fields.Float()
    high = fields.Float()


class ComparisonAnswer(Schema):
    wearer_id = fields.String()
    simulated = fields.Boolean()
    confidence = fields.Float()
    before = fields.Nested(ComparedPeriod)
    after = fields.Nested(ComparedPeriod)
    change = fields.Nested(Change, allow_none=True)
    reason = fields.String(allow_none=True, metadata={"description": "Why `change` is null."})
    rose_from_zero = fields.Boolean(
        metadata={"description": "A sure rise from no coughs, which has no `change`."}
    )
    response = fields.String(
        allow_none=True,
        metadata={"description": "Whether a fall of 30% is `shown`, `ruled out` or `open`."},
    )
    warnings = fields.List(
        fields.String(),
        metadata={"description": "What may mislead here, such as a change of model."},
    )
    caveats = fields.List(fields.String(), dump_default=lambda: CAVEATS)


@blueprint.get("/wearers/<wearer_id>/comparison")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(ComparisonQuery, location="query", arg_name="query")
@blueprint.output(ComparisonAnswer)
def comparison(wearer_id: str, query: dict[str, Any]) -> Comparison:
    """Compare the cough rate of two periods, in like hours of the day and like modes."""
    wearer = require_wearer(wearer_id, "read comparison")
    with database().read() as session:
        return compare(session, wearer, **query)
