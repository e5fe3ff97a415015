"""What was wrong with a recording's sound, and the true length that its user stated."""

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"


def upgrade() -> None:
    op.add_column("recordings", sa.Column("findings", sa.JSON))
    op.add_column("recordings", sa.Column("true_length_s", sa.Double))
