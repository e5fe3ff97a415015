"""The header in which a device says what its clock reads, so that its dates can be corrected."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import wraps
from typing import Any

from apiflask import APIBlueprint, Schema
from flask import g, request

from coughsure.cp_service.store.sounds.clocks import Reading, shift_for
from coughsure.cp_service.store.sounds.sources import token_source
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.auth import caller
from coughsure.cp_service.web.api.fields import Instant
from coughsure.cp_service.web.context import database

_View = Callable[..., Any]


class DeviceTime(Schema):
    device_time = Instant(
        data_key="X-Device-Time",
        load_default=None,
        metadata={"description": "The device's clock as it sends this request."},
    )


def takes_device_time(blueprint: APIBlueprint) -> Callable[[_View], _View]:
    """Read and document the header, for a route that calls `clock_shift_s`."""

    def decorate(view: _View) -> _View:
        @wraps(view)
        def reading(*args: Any, headers: dict[str, Any], **kwargs: Any) -> Any:
            if (device_time := headers["device_time"]) and caller().role is Role.DEVICE:
                g.clock = Reading(device_time, datetime.now(UTC), request.content_length or 0)
            return view(*args, **kwargs)

        return blueprint.input(DeviceTime, location="headers", arg_name="headers")(reading)

    return decorate


def clock_shift_s(stamp: datetime) -> int:
    """The seconds to add to a date in this request. 0 unless a device sent its clock."""
    if "clock" not in g:
        return 0
    (wearer,) = caller().wearers
    return shift_for(database(), wearer.id, token_source(caller()), g.clock, stamp)
