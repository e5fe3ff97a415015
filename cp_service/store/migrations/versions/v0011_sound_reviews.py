"""Reviews of single sounds. Those that were labelled with their clip get a row each."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    sounds = op.create_table(
        "sound_reviews",
        sa.Column("event_id", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        sa.Column("wearer_id", sa.String(100), nullable=False),
        sa.Column("label", sa.Text),
        sa.Column("reviewed_at", sa.DateTime),
        sa.Column("reviewer", sa.Text),
        sa.Column("drawn_at", sa.DateTime),
        sa.Column("is_waiting", sa.Boolean, nullable=False),
        sa.Column("is_uniform", sa.Boolean, nullable=False),
        sa.Column("model_id", sa.Text),
        sa.Column("counted_as", sa.Text),
        sa.Column("pool", sa.JSON),
        sa.PrimaryKeyConstraint("event_id", name="pk_sound_reviews"),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name="fk_sound_reviews_event_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["wearer_id"], ["wearers.id"], name="fk_sound_reviews_wearer_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_sound_reviews_wearer_id", "sound_reviews", ["wearer_id"])
    labelled = sa.text(
        "SELECT events.id, wearer_id, event_labels, reviewed_at, reviewer"
        " FROM reviews JOIN events ON events.clip_id = reviews.clip_id"
    ).columns(event_labels=sa.JSON, reviewed_at=sa.DateTime)
    rows = [
        {"event_id": event_id, "wearer_id": wearer_id, "label": label}
        | {"reviewed_at": at, "reviewer": reviewer, "is_waiting": False, "is_uniform": False}
        for event_id, wearer_id, labels, at, reviewer in op.get_bind().execute(labelled)
        if (label := (labels or {}).get(str(event_id)))
    ]
    op.bulk_insert(sounds, rows)
