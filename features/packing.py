"""Records as bytes: how devices send them and the database holds them."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from coughsure.features.descriptors import Records, describe, probe_sound
from coughsure.features.support.errors import CoughsureError

# Far past any feature, and small enough that a squared distance stays finite.
_MAX_FEATURE = 1e9


def pack_records(records: Records) -> list[bytes]:
    """Each record's values in order, as little-endian float32."""
    rows = records.view(np.float32).astype("<f4").reshape(len(records), -1)
    return [row.tobytes() for row in rows]


def unpack_records(packed: Sequence[bytes], features: str) -> Records:
    layout = _layout(features)
    if any(len(record) != layout.itemsize for record in packed):
        raise CoughsureError(f"events: a record of {features} takes {layout.itemsize} bytes")
    values = np.frombuffer(b"".join(packed), "<f4").astype(np.float32)
    if not (np.abs(values) <= _MAX_FEATURE).all():
        raise CoughsureError("events: a record holds a value that no sound gives")
    return values.view(layout)


@cache
def _layout(features: str) -> np.dtype[np.void]:
    return describe(probe_sound(), features).dtype
