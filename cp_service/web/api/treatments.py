"""The route that says what came of each of a wearer's treatments."""

from typing import Any

from apiflask import APIBlueprint, Schema, fields

from coughsure.cp_service.reports.changes.treatments import BaselineKind, treatments
from coughsure.cp_service.reports.changes.verdicts import begun, judge
from coughsure.cp_service.store.people.diary import today
from coughsure.cp_service.web.access.auth import READERS, auth, require_wearer
from coughsure.cp_service.web.api.comparisons import ComparisonAnswer
from coughsure.cp_service.web.api.diary import MarkAnswer
from coughsure.cp_service.web.api.fields import confidence_field
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("treatments", __name__)


class VerdictsQuery(Schema):
    confidence = confidence_field()


class TreatmentVerdict(Schema):
    treatment = fields.Nested(MarkAnswer, attribute="course.mark")
    day = fields.Integer(metadata={"description": "Today's or its last, counting from 1."})
    ended = fields.Boolean(attribute="has_ended")
    so_far = fields.Boolean(
        attribute="is_so_far",
        metadata={"description": "It has neither ended nor been monitored to its planned length."},
    )
    more_days = fields.Integer(
        allow_none=True,
        metadata={"description": "About how many more monitored days an answer needs."},
    )
    outlook = fields.String(allow_none=True)
    baseline_kind = fields.Enum(BaselineKind, by_value=True, attribute="course.baseline.kind")
    baseline = fields.String(metadata={"description": "The earlier period, in words."})
    comparison = fields.Nested(ComparisonAnswer)
    warnings = fields.List(fields.String())


class TreatmentVerdicts(Schema):
    items = fields.List(fields.Nested(TreatmentVerdict))


@blueprint.get("/wearers/<wearer_id>/treatments")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(VerdictsQuery, location="query", arg_name="query")
@blueprint.output(TreatmentVerdicts)
def verdicts(wearer_id: str, query: dict[str, float]) -> dict[str, Any]:
    """Judge each treatment that has begun against its baseline, as the wearer's page does."""
    wearer = require_wearer(wearer_id, "read comparison")
    day, confidence = today(wearer), query["confidence"]
    with database().read() as session:
        marks = treatments(session, wearer_id)
        found = [judge(session, wearer, own, marks, day, confidence) for own in begun(marks, day)]
    return {"items": found}
