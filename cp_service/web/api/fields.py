"""Fields that read and check what a request holds."""

import base64
import re
from datetime import UTC, datetime
from typing import Any

from apiflask import fields, validators
from marshmallow import ValidationError

from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.features.support.errors import CoughsureError


class Instant(fields.DateTime):
    """An ISO 8601 time with an offset, read into UTC."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> datetime:
        try:
            # The "+" of an offset arrives as a space unless the client escapes it.
            instant = datetime.fromisoformat(re.sub(r"(:[\d.]+) (?=[\d:]+$)", r"\1+", value))
            if instant.tzinfo is not None:
                return instant.astimezone(UTC)
        except (ValueError, OverflowError, TypeError):
            pass
        raise ValidationError("must be a time with an offset, such as 2026-03-01T08:30:00Z")


class Base64(fields.String):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            return base64.b64decode(value, validate=True)
        except (ValueError, TypeError):
            raise ValidationError("must be base64") from None


def confidence_field() -> fields.Float:
    return fields.Float(
        load_default=DEFAULT_CONFIDENCE,
        validate=_check_confidence,
        metadata={"description": "How often the set must hold the truth, between 0 and 1."},
    )


def bout_gap_field() -> fields.Float:
    return fields.Float(
        load_default=BOUT_GAP_S,
        validate=validators.Range(0),
        metadata={"description": "The longest gap between two coughs of a bout, in seconds."},
    )


def _check_confidence(confidence: float) -> None:
    try:
        significance(confidence)
    except CoughsureError as error:
        raise ValidationError(str(error).removeprefix("confidence ")) from None
