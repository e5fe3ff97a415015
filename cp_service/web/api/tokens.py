"""The routes by which an admin grants and ends access."""

from functools import partial
from typing import Any

from apiflask import APIBlueprint, Schema, fields, validators

from coughsure.cp_service.store.sign_in import tokens
from coughsure.cp_service.store.tables import Role, Token
from coughsure.cp_service.web.access.auth import auth, caller
from coughsure.cp_service.web.api import schemas
from coughsure.cp_service.web.api.pagination import Cursor, Page, PageQuery, paginate
from coughsure.cp_service.web.context import database

blueprint = APIBlueprint("tokens", __name__)
admin_only = blueprint.auth_required(auth, roles=[Role.ADMIN])


class NewToken(Schema):
    role = fields.Enum(Role, by_value=True, required=True)
    name = fields.String(required=True)
    wearers = fields.List(fields.String(), load_default=list, validate=validators.Length(max=1000))
    expires_in_days = fields.Integer(
        load_default=None,
        validate=validators.Range(1, tokens.MAX_DAYS),
        metadata={"description": "Without it, the token never expires."},
    )


class TokenState(Schema):
    id = fields.Integer()
    role = fields.Enum(Role, by_value=True)
    name = fields.String()
    wearers = fields.Pluck(schemas.Wearer, "id", many=True)
    created_at = fields.DateTime()
    revoked_at = fields.DateTime(allow_none=True)
    expires_at = fields.DateTime(allow_none=True)
    last_used_at = fields.DateTime(allow_none=True, metadata={"description": "To within an hour."})


class IssuedToken(Schema):
    id = fields.Integer()
    token = fields.String(metadata={"description": "The secret. It cannot be shown again."})


class TokensQuery(PageQuery):
    cursor = Cursor(fields.Integer(validate=validators.Range(0, tokens.MAX_TOKEN_ID)))


class ListedToken(TokenState):
    pass  # APIFlask would add one class to the document twice, as an item and as a reply.


class TokensPage(Page):
    items = fields.List(fields.Nested(ListedToken))


@blueprint.get("/tokens")
@admin_only
@blueprint.input(TokensQuery, location="query", arg_name="query")
@blueprint.output(TokensPage)
def list_tokens(query: dict[str, Any]) -> dict[str, Any]:
    """List the tokens, oldest first."""
    (after,) = query["cursor"] or (0,)
    with database().read() as session:
        fetch = partial(tokens.list_tokens, session, after=after)
        rows, cursor = paginate(fetch, query["limit"], key=lambda token: [token.id])
    return {"items": rows, "next_cursor": cursor}


@blueprint.post("/tokens")
@admin_only
@blueprint.input(NewToken, arg_name="body")
@blueprint.output(IssuedToken, status_code=201)
def issue(body: dict[str, Any]) -> dict[str, Any]:
    """Create a token, and any of its wearers that is new."""
    with database().write() as session:
        token, secret = tokens.issue_token(
            session,
            body["role"],
            body["name"],
            body["wearers"],
            by=caller(),
            days=body["expires_in_days"],
        )
    return {"id": token.id, "token": secret}


@blueprint.delete("/tokens/<int:token_id>")
@admin_only
@blueprint.output(TokenState)
def revoke(token_id: int) -> Token:
    """Revoke a token, which also ends its browser sessions."""
    with database().write() as session:
        return tokens.revoke_token(session, token_id, by=caller())


@blueprint.put("/tokens/<int:token_id>/wearers/<wearer_id>")
@admin_only
@blueprint.output(TokenState)
def assign(token_id: int, wearer_id: str) -> Token:
    """Let a clinician read a wearer, who is created if new."""
    with database().write() as session:
        return tokens.assign(session, token_id, wearer_id, by=caller())


@blueprint.delete("/tokens/<int:token_id>/wearers/<wearer_id>")
@admin_only
@blueprint.output(TokenState)
def unassign(token_id: int, wearer_id: str) -> Token:
    """Stop a clinician from reading a wearer."""
    with database().write() as session:
        return tokens.unassign(session, token_id, wearer_id, by=caller())
