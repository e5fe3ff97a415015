"""What every table shares."""

from datetime import UTC, datetime
from typing import Annotated

import sqlalchemy as sa
from sqlalchemy.orm import DeclarativeBase, mapped_column

MAX_NAME_LENGTH = 100


# SQLite numbers rows by itself only if the type is spelled INTEGER.
RowNumber = sa.BigInteger().with_variant(sa.Integer, "sqlite")
# Seconds added to the dates that a device gave. Taking them off again gives what it said.
ClockShift = Annotated[int, mapped_column(sa.BigInteger, default=0, server_default="0")]
# Dated after its own upload. Such a row is kept, and never counted.
Postdated = Annotated[bool, mapped_column(default=False, server_default=sa.false())]


class UtcDateTime(sa.TypeDecorator[datetime]):
    """An instant, stored in UTC, because SQLite would drop an offset without applying it."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def now() -> datetime:
    return datetime.now(UTC)


class Base(DeclarativeBase):
    # A migration can alter only those constraints that have a name.
    metadata = sa.MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_name)s",
        }
    )
