"""The routes that read the audit log."""

from functools import partial
from typing import Any

from apiflask import APIBlueprint, Schema, fields, validators

from coughsure.cp_service.store.people.audit import list_entries
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.web.access.auth import READERS, auth, caller, require_wearer
from coughsure.cp_service.web.access.blinding import is_blinded
from coughsure.cp_service.web.api.pagination import Cursor, Page, PageQuery, paginate
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("audit", __name__)


class AuditQuery(PageQuery):
    cursor = Cursor(fields.Integer(validate=validators.Range(0, 2**63 - 1)))


class AuditEntry(Schema):
    at = fields.DateTime()
    token_id = fields.Integer(allow_none=True)
    actor = fields.String()
    action = fields.String()
    wearer_id = fields.String(allow_none=True)


class AuditPage(Page):
    items = fields.List(fields.Nested(AuditEntry))


@blueprint.get("/audit")
@blueprint.auth_required(auth, roles=[Role.ADMIN])
@blueprint.input(AuditQuery, location="query", arg_name="query")
@blueprint.output(AuditPage)
def whole_log(query: dict[str, Any]) -> dict[str, Any]:
    """List the audit log, newest first."""
    return audit_page(None, query)


@blueprint.get("/wearers/<wearer_id>/audit")
@blueprint.auth_required(auth, roles=READERS)
@blueprint.input(AuditQuery, location="query", arg_name="query")
@blueprint.output(AuditPage)
def wearer_log(wearer_id: str, query: dict[str, Any]) -> dict[str, Any]:
    """List who read or changed a wearer's data, newest first."""
    require_wearer(wearer_id, "read the audit log")
    return audit_page(wearer_id, query)


def audit_page(wearer_id: str | None, query: dict[str, Any]) -> dict[str, Any]:
    (before,) = query["cursor"] or (None,)
    with database().read() as session:
        fetch = partial(
            list_entries, session, wearer_id, before=before, latest_only=is_blinded(caller())
        )
        rows, cursor = paginate(fetch, query["limit"], key=lambda entry: [entry.id])
    return {"items": rows, "next_cursor": cursor}
