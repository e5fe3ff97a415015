"""A treatment's last day and planned length, and who entered a severity given at a visit."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.add_column("marks", sa.Column("last_day", sa.Date))
    op.add_column("marks", sa.Column("planned_days", sa.Integer))
    op.add_column("severities", sa.Column("entered_by", sa.Text))
