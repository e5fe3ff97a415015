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
        sa.Column("code_sha256", sa.String(64), primary_key=True),
        sa.Column("token_id", sa.ForeignKey("tokens.id", ondelete="CASCADE"), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
    )
