"""The routes that list wearers and their results."""

from functools import partial
from typing import Any

from apiflask import APIBlueprint

from coughsure.cp_service.model.sets.prediction import significance
from coughsure.cp_service.reports.totals.overlaps import overridden_among
from coughsure.cp_service.store.people.access import list_wearers
from coughsure.cp_service.store.sounds.clips import list_clips
from coughsure.cp_service.store.sounds.events import list_events
from coughsure.cp_service.web.access.auth import READERS, auth, caller, require_wearer
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.api.answers import clip_answer, event_answer
from coughsure.cp_service.web.api.pagination import paginate
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("wearers", __name__)


@blueprint.get("/wearers")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(schemas.WearersQuery, location="query", arg_name="query")
@blueprint.output(schemas.WearersPage)
def wearers(query: dict[str, Any]) -> dict[str, Any]:
    """List the wearers that the token may read."""
    (after,) = query["cursor"] or (None,)
    with database().read() as session:
        fetch = partial(list_wearers, session, caller(), after=after)
        rows, cursor = paginate(fetch, query["limit"], key=lambda wearer: [wearer.id])
    return {"items": rows, "next_cursor": cursor}


@blueprint.get("/wearers/<wearer_id>/predictions")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(schemas.TimelineQuery, location="query", arg_name="query")
@blueprint.output(schemas.TimelinePage)
def predictions(wearer_id: str, query: dict[str, Any]) -> dict[str, Any]:
    """List a wearer's clips in time order, with sets, events and counts at the confidence."""
    require_wearer(wearer_id, "read clips")
    with database().read() as session:
        span = {"since": query["since"], "until": query["until"], "after": query["cursor"]}
        fetch = partial(list_clips, session, wearer_id, **span)
        clips, cursor = paginate(fetch, query["limit"], key=lambda c: [c.recorded_at, c.id])
    items = [clip_answer(clip, query["confidence"], query["bout_gap"]) for clip in clips]
    return {"items": items, "next_cursor": cursor}


@blueprint.get("/wearers/<wearer_id>/events")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(schemas.EventsQuery, location="query", arg_name="query")
@blueprint.output(schemas.EventsPage)
def events(wearer_id: str, query: dict[str, Any]) -> dict[str, Any]:
    """List a wearer's events in time order, from clips and from listening alike."""
    require_wearer(wearer_id, "read events")
    confidence = query["confidence"]
    with database().read() as session:
        span = {"since": query["since"], "until": query["until"], "after": query["cursor"]}
        holding = {"label": query["label"], "significance": significance(confidence)}
        fetch = partial(list_events, session, wearer_id, **span, **holding)
        rows, cursor = paginate(fetch, query["limit"], key=lambda e: [e.starts_at, e.id])
        overridden = overridden_among(session, rows)
    items = [event_answer(row, confidence) | {"overridden": row.id in overridden} for row in rows]
    return {"items": items, "next_cursor": cursor}
