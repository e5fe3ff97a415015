"""Tokens' expiry and last use, and accounts at an OpenID Connect provider."""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.add_column("tokens", sa.Column("expires_at", sa.DateTime))
    op.add_column("tokens", sa.Column("last_used_at", sa.DateTime))
    op.create_table(
        "accounts",
        sa.Column("id", sa.Uuid),
        sa.Column("issuer", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("token_id", sa.Integer),
        sa.Column("asked_at", sa.DateTime),
        sa.Column("asked_as", sa.String(100)),
        sa.PrimaryKeyConstraint("id", name="pk_accounts"),
        sa.UniqueConstraint("issuer", "subject", name="uq_accounts_issuer"),
        sa.ForeignKeyConstraint(
            ["token_id"], ["tokens.id"], name="fk_accounts_token_id", ondelete="CASCADE"
        ),
    )
