"""Long recordings, and the pieces of their files."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "recordings",
        sa.Column("id", sa.Uuid),
        sa.Column("wearer_id", sa.String(100), nullable=False),
        sa.Column("state", sa.String(20), nullable=False),
        sa.Column("received_at", sa.DateTime, nullable=False),
        sa.Column("size_bytes", sa.BigInteger, nullable=False),
        sa.Column("received_bytes", sa.BigInteger, nullable=False),
        sa.Column("crc32", sa.BigInteger, nullable=False),
        sa.Column("started_at", sa.DateTime),
        sa.Column("duration_s", sa.Double),
        sa.Column("may_keep", sa.Boolean, nullable=False),
        sa.Column("audio_expires_at", sa.DateTime),
        sa.Column("claim", sa.Uuid),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", sa.DateTime, nullable=False),
        sa.Column("scored_s", sa.Double, nullable=False),
        sa.Column("monitored_s", sa.Double),
        sa.Column("model_id", sa.Text),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("error", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_recordings"),
        sa.ForeignKeyConstraint(
            ["wearer_id"], ["wearers.id"], name="fk_recordings_wearer_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_recordings_wearer", "recordings", ["wearer_id", "received_at"])
    op.create_index("ix_recordings_queue", "recordings", ["state", "due_at"])
    op.create_table(
        "recording_pieces",
        sa.Column("recording_id", sa.Uuid),
        sa.Column("position", sa.BigInteger),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("recording_id", "position", name="pk_recording_pieces"),
        sa.ForeignKeyConstraint(
            ["recording_id"],
            ["recordings.id"],
            name="fk_recording_pieces_recording_id",
            ondelete="CASCADE",
        ),
    )
