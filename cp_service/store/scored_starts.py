"""When a wearer's events start, with what each model made of them, straight from the index."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa
from sqlalchemy.orm import Session

from coughsure.cp_service.store import summaries
from coughsure.cp_service.store.summaries import Integers
from coughsure.cp_service.store.tables import Event

_KINDS, _BANDS = 3, 64


class ScoredStarts(NamedTuple):
    """In order of time. A kind is 0 if counted as a cough, 1 as a sneeze, and else 2."""

    starts: Integers
    kinds: Integers
    bands: Integers  # -1 where there is none


def scored_starts(
    session: Session, wearer_id: str, since: datetime, until: datetime, without: Integers
) -> dict[str, ScoredStarts]:
    where = summaries._in_span(wearer_id, since, until)
    kind = sa.case({"cough": 0, "sneeze": 1}, value=Event.counted_as, else_=2)
    band = sa.func.coalesce(Event.band + 1, 0)
    packed = (summaries._Milliseconds(Event.starts_at) * _KINDS + kind) * _BANDS + band
    found = {}
    # A query for each model, because grouping would sort every event.
    for model_id in summaries.model_ids(session, wearer_id, since, until):
        is_own = where & (Event.model_id == model_id)
        (numbers,), is_left_out = summaries._marked(session, [packed], is_own, without)
        rest, bands = np.divmod(np.sort(numbers[~is_left_out]), _BANDS)
        found[model_id] = ScoredStarts(*np.divmod(rest, _KINDS), bands - 1)
    return found
