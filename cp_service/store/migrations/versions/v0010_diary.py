"""Treatments, notes, daily severity and each wearer's sleeping hours."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for name, hour in (("sleep_from", "22"), ("sleep_until", "6")):
        op.add_column("wearers", sa.Column(name, sa.Integer, nullable=False, server_default=hour))
    op.create_table(
        "marks",
        sa.Column("id", sa.Uuid),
        sa.Column("wearer_id", sa.String(100), nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("kind", sa.String(20), nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_marks"),
        sa.ForeignKeyConstraint(
            ["wearer_id"], ["wearers.id"], name="fk_marks_wearer_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_marks_wearer", "marks", ["wearer_id", "day"])
    op.create_table(
        "severities",
        sa.Column("wearer_id", sa.String(100)),
        sa.Column("day", sa.Date),
        sa.Column("score", sa.Integer, nullable=False),
        sa.Column("logged_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("wearer_id", "day", name="pk_severities"),
        sa.ForeignKeyConstraint(
            ["wearer_id"], ["wearers.id"], name="fk_severities_wearer_id", ondelete="CASCADE"
        ),
    )
