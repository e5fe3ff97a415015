"""Results hidden from a wearer, and the codes that pair a phone's home-screen icon."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column(
        "wearers",
        sa.Column("results_hidden", sa.Boolean, nullable=False, server_default=sa.false()),
    )
    op.create_table(
        "phone_codes",
        sa.Column("code_sha256", sa.String(64)),
        sa.Column("token_id", sa.Integer, nullable=False),
        sa.Column("expires_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("code_sha256", name="pk_phone_codes"),
        sa.ForeignKeyConstraint(
            ["token_id"], ["tokens.id"], name="fk_phone_codes_token_id", ondelete="CASCADE"
        ),
    )
