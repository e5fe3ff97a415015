"""The shared database: a PostgreSQL server that many processes use at once."""

import sqlalchemy as sa

from coughsure.features.support.errors import CoughsureError

CONNECT_TIMEOUT_S = 10
_SCHEMA_LOCK = int.from_bytes(b"cough")


def postgresql_engine(url: str) -> sa.Engine:
    parsed = _parse(url).set(drivername="postgresql+psycopg")
    defaults = {"connect_timeout": str(CONNECT_TIMEOUT_S)}
    try:
        return sa.create_engine(
            parsed.set(query={**defaults, **parsed.query}),
            pool_pre_ping=True,  # A restart of the server must not fail the next requests.
            hide_parameters=True,  # Errors are logged, and parameters are health data.
        )
    except ImportError:
        raise CoughsureError("PostgreSQL needs: pip install '.[scale]'") from None


def lock_schema(connection: sa.Connection) -> None:
    """Make other processes that would migrate wait until this transaction ends."""
    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SCHEMA_LOCK)))


def _parse(url: str) -> sa.URL:
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        pass
    else:
        # A second "@" would put the end of a password in the host, which errors name.
        is_ours = parsed.drivername in {"postgres", "postgresql", "postgresql+psycopg"}
        if is_ours and url.count("@") <= 1:
            return parsed
    raise CoughsureError(
        "the database URL must look like postgresql://USER:PASSWORD@HOST:PORT/NAME, "
        "with the password percent-encoded"
    )
