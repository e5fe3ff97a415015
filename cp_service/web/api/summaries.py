"""The route that gives a wearer's counts and rates."""

from datetime import UTC, datetime, timedelta
from typing import Any

from apiflask import APIBlueprint, Schema, fields
from marshmallow import ValidationError, post_dump, post_load

from coughsure.cp_service.reports.totals.clock import MAX_SPAN, check_span
from coughsure.cp_service.reports.totals.summary import CAVEATS, Summary, summarise
from coughsure.cp_service.store.tables import Mode, Wearer
from coughsure.cp_service.web.access.auth import READERS, auth, require_wearer
from coughsure.cp_service.web.api.fields import Instant, bout_gap_field, confidence_field
from coughsure.cp_service.web.api.schemas import Count, Estimate
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("summaries", __name__)

_DEFAULT_SPAN = timedelta(days=7)


class SummaryQuery(Schema):
    confidence = confidence_field()
    since = Instant(metadata={"description": "Inclusive. By default, 7 days before `until`."})
    until = Instant(
        metadata={
            "description": f"Exclusive, and at most {MAX_SPAN.days} days later. By default, now."
        }
    )
    bout_gap = bout_gap_field()

    @post_load
    def _complete_span(self, data: dict[str, Any], **_: Any) -> dict[str, Any]:
        until = data.get("until") or datetime.now(UTC)
        try:
            since = data.get("since") or until - _DEFAULT_SPAN
        except OverflowError:
            raise ValidationError("is too early", "until") from None
        data["since"], data["until"] = check_span(since, until)
        return data


def _rate() -> fields.List[Any]:
    description = "Low and high, per monitored hour. Null if no time was monitored."
    return fields.List(fields.Float(), allow_none=True, metadata={"description": description})


class RateEstimate(Schema):
    """An `Estimate` per monitored hour."""

    estimate = fields.Float()
    low = fields.Float()
    high = fields.Float()
    counted = fields.Float()


class Period(Schema):
    start = fields.DateTime()
    end = fields.DateTime()
    monitored_hours = fields.Float()
    too_little_monitoring = fields.Boolean(
        metadata={"description": "Under 15 minutes, so the pages show its rate as unknown."}
    )
    coughs = fields.Nested(Count)
    sneezes = fields.Nested(Count)
    cough_rate = _rate()
    sneeze_rate = _rate()
    bouts = fields.Nested(Count)
    bouts_counted = fields.Integer(
        metadata={"description": "Bouts of the counted and corrected coughs, at any confidence."}
    )
    cough_estimate = fields.Nested(Estimate, allow_none=True)
    sneeze_estimate = fields.Nested(Estimate, allow_none=True)
    cough_rate_estimate = fields.Nested(RateEstimate, allow_none=True)
    sneeze_rate_estimate = fields.Nested(RateEstimate, allow_none=True)


class SummaryAnswer(Schema):
    wearer_id = fields.String()
    time_zone = fields.String()
    simulated = fields.Boolean()
    confidence = fields.Float()
    bout_gap_s = fields.Float()
    total = fields.Nested(Period)
    day = fields.Nested(Period, metadata={"description": "The time awake."})
    night = fields.Nested(Period, metadata={"description": "The time in `sleep_hours`."})
    sleep_hours = fields.List(
        fields.Integer(), metadata={"description": "The hours of the wearer's clock spent asleep."}
    )
    days = fields.List(fields.Nested(Period))
    hours = fields.List(fields.Nested(Period))
    unmonitored_coughs = fields.Nested(Count)
    unmonitored_sneezes = fields.Nested(Count)
    unmonitored_cough_estimate = fields.Nested(Estimate)
    unmonitored_sneeze_estimate = fields.Nested(Estimate)
    overridden_coughs = fields.Nested(Count)
    overridden_sneezes = fields.Nested(Count)
    overridden_coughs_counted = fields.Integer()
    modes = fields.List(fields.Enum(Mode, by_value=True))
    model_ids = fields.List(fields.String())
    warnings = fields.List(fields.String())
    caveats = fields.List(fields.String(), dump_default=lambda: CAVEATS)

    @post_dump
    def _order_hours(self, data: dict[str, Any], **_: Any) -> dict[str, Any]:
        return data | {"sleep_hours": sorted(data["sleep_hours"])}


@blueprint.get("/wearers/<wearer_id>/summary")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(SummaryQuery, location="query", arg_name="query")
@blueprint.output(SummaryAnswer)
def summary(wearer_id: str, query: dict[str, Any]) -> Summary:
    """Count coughs, sneezes and bouts by hour, by day, and awake against asleep."""
    return summary_for(require_wearer(wearer_id, "read summary"), query)


def summary_for(wearer: Wearer, query: dict[str, Any]) -> Summary:
    asked = {name: query[name] for name in ("since", "until", "confidence")}
    with database().read() as session:
        return summarise(session, wearer, **asked, bout_gap_s=query["bout_gap"])
