"""What each event adds to the single count, and how often each model's counting errs."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_TIMELINE = ("wearer_id", "starts_at", "id", "ends_at", "p_cough", "p_sneeze", "p_other")


def upgrade() -> None:
    op.drop_index("ix_events_timeline", "events")
    op.add_column("events", sa.Column("counted_as", sa.Text))
    # The fixed rule, since no model that scored these events had one of its own.
    op.execute(
        "UPDATE events "
        "SET counted_as = CASE WHEN p_cough >= p_sneeze THEN 'cough' ELSE 'sneeze' END "
        "WHERE p_other <= 0.1 AND (p_cough > 0.1 OR p_sneeze > 0.1)"
    )
    op.create_index("ix_events_timeline", "events", [*_TIMELINE, "model_id", "counted_as"])
    op.create_table(
        "model_rates",
        sa.Column("model_id", sa.Text),
        sa.Column("rates", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("model_id", name="pk_model_rates"),
    )
