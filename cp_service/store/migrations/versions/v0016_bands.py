"""How sure the model was of each event, and which sounds the check by ear chose."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"

_TIMELINE = (
    *("wearer_id", "starts_at", "id", "ends_at", "p_cough", "p_sneeze", "p_other"),
    *("model_id", "counted_as", "source", "postdated"),
)


def upgrade() -> None:
    op.drop_index("ix_events_timeline", "events")
    op.add_column("events", sa.Column("band", sa.SmallInteger))
    op.create_index("ix_events_timeline", "events", [*_TIMELINE, "band"])
    op.add_column(
        "sound_reviews",
        sa.Column("is_chosen", sa.Boolean, nullable=False, server_default=sa.false()),
    )
