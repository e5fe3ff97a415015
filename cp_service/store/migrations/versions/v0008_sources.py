"""Which device or upload each interval, clip and event came from. Earlier rows do not say."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_TIMELINE = ("wearer_id", "starts_at", "id", "ends_at", "p_cough", "p_sneeze", "p_other")


def upgrade() -> None:
    op.drop_index("ix_events_timeline", "events")
    for table in ("intervals", "clips", "waiting_clips", "events"):
        op.add_column(table, sa.Column("source", sa.Text))
    columns = [*_TIMELINE, "model_id", "counted_as", "source"]
    op.create_index("ix_events_timeline", "events", columns)
