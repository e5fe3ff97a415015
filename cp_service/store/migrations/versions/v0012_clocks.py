"""Devices' clock errors, the corrections made for them, and rows dated after their upload."""

from datetime import timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_TIMELINE = ("wearer_id", "starts_at", "id", "ends_at", "p_cough", "p_sneeze", "p_other")
_TOLERANCE = timedelta(minutes=10)


def upgrade() -> None:
    op.create_table(
        "clock_settings",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        sa.Column("wearer_id", sa.String(100), nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("behind_s", sa.BigInteger, nullable=False),
        sa.Column("first_seen_at", sa.DateTime, nullable=False),
        sa.Column("last_seen_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_clock_settings"),
        sa.ForeignKeyConstraint(
            ["wearer_id"], ["wearers.id"], name="fk_clock_settings_wearer_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_clock_settings_device", "clock_settings", ["wearer_id", "source", "id"])
    for table in ("clips", "waiting_clips", "intervals", "event_batches", "recordings"):
        shift = sa.Column("clock_shift_s", sa.BigInteger, nullable=False, server_default="0")
        op.add_column(table, shift)

    op.drop_index("ix_events_timeline", "events")
    for table in ("events", "intervals"):
        flag = sa.Column("postdated", sa.Boolean, nullable=False, server_default=sa.false())
        op.add_column(table, flag)
    _mark_postdated()
    columns = [*_TIMELINE, "model_id", "counted_as", "source", "postdated"]
    op.create_index("ix_events_timeline", "events", columns)
    for table in ("events", "intervals"):
        only = sa.column("postdated", sa.Boolean)
        where: dict[str, Any] = {"sqlite_where": only == sa.true(), "postgresql_where": only}
        op.create_index(f"ix_{table}_postdated", table, ["wearer_id", "postdated"], **where)


def _mark_postdated() -> None:
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    seconds = _TOLERANCE.seconds
    latest = (
        f"datetime(received_at, '+{seconds} seconds')"
        if is_sqlite
        else f"received_at + INTERVAL '{seconds} seconds'"
    )
    op.execute(f"UPDATE intervals SET postdated = TRUE WHERE ends_at > {latest}")
    for table, owns in (
        ("clips", "clips.id = events.clip_id"),
        ("event_batches", "event_batches.id = events.batch_id"),
        (
            "recordings",
            "events.source LIKE 'recording%' AND recordings.wearer_id = events.wearer_id AND "
            "replace(substr(events.source, 11), '-', '') = "  # SQLite's ids have no hyphens.
            "replace(CAST(recordings.id AS TEXT), '-', '')",
        ),
    ):
        op.execute(
            "UPDATE events SET postdated = TRUE WHERE EXISTS "
            f"(SELECT 1 FROM {table} WHERE {owns} AND events.starts_at > {latest})"
        )
