"""The queries and replies of the API, from which the OpenAPI document is generated."""

from datetime import timedelta
from typing import Any

from apiflask import Schema, fields, validators
from marshmallow import ValidationError, validates_schema

from coughsure.cp_service.model.event_model import DEFAULT_CALIBRATION
from coughsure.cp_service.store.sounds.events import P_COLUMNS
from coughsure.cp_service.store.sounds.intervals import MAX_INTERVAL
from coughsure.cp_service.store.tables import MAX_NAME_LENGTH, Mode, State
from coughsure.cp_service.web.api.fields import Base64, Instant, bout_gap_field, confidence_field
from coughsure.cp_service.web.api.pagination import Cursor, Page, PageQuery

MAX_BATCH_EVENTS = 200
MAX_EVENT = timedelta(minutes=1)


class PredictQuery(Schema):
    confidence = confidence_field()


class UploadQuery(Schema):
    recorded_at = Instant(required=True)


class PairingRequest(Schema):
    code = fields.String(required=True, validate=validators.Length(1, 100))
    name = fields.String(load_default="watch", validate=validators.Length(1, MAX_NAME_LENGTH))


class Pairing(Schema):
    token = fields.String()
    wearer_id = fields.String()


class IntervalQuery(Schema):
    cause = fields.String(
        load_default=None,
        validate=validators.Regexp(r"^[a-z_]{1,30}$(?!\n)", error="must be 1 to 30 of a-z and _"),
        metadata={
            "description": "Why the time was not monitored: `microphone_silent`, "
            "`microphone_failed`, `sensor_stalled`, `off_wrist`, or a word of the device's own."
        },
    )


class IntervalReport(Schema):
    starts_at = Instant(required=True, data_key="start")
    ends_at = Instant(required=True, data_key="end")
    state = fields.Enum(State, by_value=True, load_default=State.MONITORING)
    mode = fields.Enum(Mode, by_value=True, load_default=Mode.TRIGGER)

    @validates_schema
    def _check_length(self, data: dict[str, Any], **_: Any) -> None:
        if not 0 <= (data["ends_at"] - data["starts_at"]) / MAX_INTERVAL <= 1:
            raise ValidationError("must be from 0 to 24 hours after start", "end")


class HeardEvent(Schema):
    starts_at = Instant(required=True, data_key="start")
    ends_at = Instant(required=True, data_key="end")
    record = Base64(required=True, metadata={"description": "Little-endian float32, in base64."})

    @validates_schema
    def _check_length(self, data: dict[str, Any], **_: Any) -> None:
        if not 0 < (data["ends_at"] - data["starts_at"]) / MAX_EVENT <= 1:
            raise ValidationError("must be after start, by at most a minute", "end")


class EventBatch(Schema):
    version = fields.Integer(required=True, strict=True, validate=validators.Equal(1))
    features = fields.String(required=True, metadata={"description": "The feature set's name."})
    calibration = fields.String(
        load_default=DEFAULT_CALIBRATION, metadata={"description": "`room` for room microphones."}
    )
    events = fields.List(
        fields.Nested(HeardEvent), required=True, validate=validators.Length(1, MAX_BATCH_EVENTS)
    )


class EnrolmentState(Schema):
    wearer_id = fields.String()
    enrolled = fields.Boolean()


class WearersQuery(PageQuery):
    cursor = Cursor(fields.String(validate=validators.Predicate("isprintable")))


class SpanQuery(PageQuery):
    confidence = confidence_field()
    since = Instant(load_default=None, metadata={"description": "Inclusive."})
    until = Instant(load_default=None, metadata={"description": "Exclusive."})


class TimelineQuery(SpanQuery):
    bout_gap = bout_gap_field()
    cursor = Cursor(Instant(), fields.UUID())


class EventsQuery(SpanQuery):
    label = fields.String(
        load_default=None,
        validate=validators.OneOf(list(P_COLUMNS)),
        metadata={"description": "Only the events whose set contains this label."},
    )
    cursor = Cursor(Instant(), fields.Integer(validate=validators.Range(0, 2**63 - 1)))


class Answer(Schema):
    confidence = fields.Float()
    p_values = fields.Dict(keys=fields.String(), values=fields.Float())
    prediction_set = fields.List(fields.String())
    label = fields.String()
    credibility = fields.Float()
    model_id = fields.String()
    warnings = fields.List(fields.String())


class FileAnswer(Answer):
    file = fields.String(allow_none=True)


class StoredAnswer(Answer):
    reviewed_label = fields.String(
        allow_none=True, metadata={"description": "What a clinician heard."}
    )


class EventAnswer(StoredAnswer):
    event_id = fields.Integer()
    clip_id = fields.UUID(allow_none=True)
    start = fields.DateTime()
    end = fields.DateTime()
    wearer_p = fields.Float(allow_none=True)
    counted_as = fields.String(
        allow_none=True,
        metadata={"description": "`cough`, `sneeze` or null: what it adds to the single count."},
    )
    source = fields.String(allow_none=True, metadata={"description": "Its device or upload."})
    postdated = fields.Boolean(metadata={"description": "Dated after its upload: never counted."})
    overridden = fields.Boolean(
        metadata={"description": "In the list of events: another source is counted at its time."}
    )


class EventsPage(Page):
    items = fields.List(fields.Nested(EventAnswer))


class EventInClip(EventAnswer):
    start_s = fields.Float()
    end_s = fields.Float()


class Count(Schema):
    clear = fields.Integer(metadata={"description": "Events whose set is this label alone."})
    possible = fields.Integer(metadata={"description": "Events whose set contains this label."})


class Estimate(Schema):
    estimate = fields.Integer(metadata={"description": "Allows for missed and false events."})
    low = fields.Integer(metadata={"description": "The interval's start, at the confidence."})
    high = fields.Integer(metadata={"description": "The interval's end."})
    counted = fields.Integer(metadata={"description": "Events that are `counted_as` this label."})


class Bout(Schema):
    start_s = fields.Float()
    end_s = fields.Float()
    coughs = fields.Integer()


class Bouts(Schema):
    clear = fields.List(fields.Nested(Bout))
    possible = fields.List(fields.Nested(Bout))
    counted = fields.List(
        fields.Nested(Bout), metadata={"description": "Of the counted and corrected coughs."}
    )


class ClipAnswer(StoredAnswer):
    clip_id = fields.UUID()
    recorded_at = fields.DateTime()
    events = fields.List(fields.Nested(EventInClip), allow_none=True)
    counts = fields.Dict(keys=fields.String(), values=fields.Nested(Count), allow_none=True)
    estimates = fields.Dict(keys=fields.String(), values=fields.Nested(Estimate), allow_none=True)
    bouts = fields.Nested(Bouts, allow_none=True)


class TimelinePage(Page):
    items = fields.List(fields.Nested(ClipAnswer))


class Receipt(Schema):
    id = fields.UUID()


class Wearer(Schema):
    id = fields.String()
    created_at = fields.DateTime()
    time_zone = fields.String()
    keep_audio_days = fields.Integer(allow_none=True)
    sleep_from = fields.Integer()
    sleep_until = fields.Integer()
    simulated = fields.Boolean()
    results_hidden = fields.Boolean()
    last_sync_at = fields.DateTime(allow_none=True)


class WearersPage(Page):
    items = fields.List(fields.Nested(Wearer))


class Health(Schema):
    status = fields.String()
    model_id = fields.String()


class Problem(Schema):
    code = fields.String(required=True)
    message = fields.String(required=True)


class Failure(Schema):
    error = fields.Nested(Problem, required=True)
