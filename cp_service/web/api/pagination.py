"""Keyset pagination. A cursor holds the last row's sort key, so uploads never shift a page."""

import base64
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from apiflask import Schema, fields, validators
from marshmallow import ValidationError

Row = TypeVar("Row")


class Cursor(fields.String):
    """A `next_cursor`, read back into a sort key with one field for each of its parts."""

    def __init__(self, *parts: fields.Field[Any]) -> None:
        super().__init__(load_default=None, metadata={"description": "A page's `next_cursor`."})
        self._key = fields.Tuple(parts)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if not value:
            return None
        try:
            text = base64.b64decode(value + "=" * (-len(value) % 4), b"-_", validate=True).decode()
            return self._key.deserialize(text.split("\n"))
        except (ValueError, ValidationError):
            raise ValidationError("must be the next_cursor of an earlier page") from None


class PageQuery(Schema):
    limit = fields.Integer(load_default=100, validate=validators.Range(1, 1000))


class Page(Schema):
    next_cursor = fields.String(allow_none=True)


def paginate(
    fetch: Callable[..., Sequence[Row]], limit: int, key: Callable[[Row], Sequence[object]]
) -> tuple[Sequence[Row], str | None]:
    """Return a page of the rows that `fetch(limit=...)` gives, and the cursor of the next."""
    rows = fetch(limit=limit + 1)
    if len(rows) <= limit:
        return rows, None
    text = "\n".join(map(str, key(rows[limit - 1])))
    return rows[:limit], base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")
