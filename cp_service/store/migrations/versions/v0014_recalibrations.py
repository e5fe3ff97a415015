"""Recalibrations that admins make from reviews."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.create_table(
        "recalibrations",
        sa.Column("id", sa.Uuid),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("installed", sa.Text, nullable=False),
        sa.Column("model_id", sa.Text, nullable=False),
        sa.Column("in_use_since", sa.DateTime),
        sa.Column("comparison", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_recalibrations"),
    )
