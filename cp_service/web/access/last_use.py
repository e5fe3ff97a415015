"""Noting when a token was last used, without a write on every request."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from coughsure.cp_service.store.tables import Token
from coughsure.cp_service.web.context import database
from coughsure.cp_service.web.errors import DATABASE_OUTAGES

_NOTED_EVERY = timedelta(hours=1)


def note_use(token: Token) -> None:
    now = datetime.now(UTC)
    if token.last_used_at is None or now - token.last_used_at >= _NOTED_EVERY:
        # A full disk must not fail a request that would otherwise only read.
        with suppress(*DATABASE_OUTAGES), database().write() as session:
            session.execute(sa.update(Token).filter_by(id=token.id).values(last_used_at=now))
