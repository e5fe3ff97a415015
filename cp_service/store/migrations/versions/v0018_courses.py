"""A treatment's last day and planned length, and who entered a severity given at a visit."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

_ROWS = {"INSERT": "NEW", "UPDATE": "NEW", "DELETE": "OLD"}


def upgrade() -> None:
    op.add_column("marks", sa.Column("last_day", sa.Date))
    op.add_column("marks", sa.Column("planned_days", sa.Integer))
    op.add_column("severities", sa.Column("entered_by", sa.Text))
    for change in _ROWS:
        _create_trigger(change)


def _create_trigger(change: str) -> None:
    """A standing now holds the current treatment, so a change of marks outdates it."""
    name = f"outdate_standing_on_{change.lower()}_marks"
    trigger = f"CREATE TRIGGER {name} AFTER {change} ON marks FOR EACH ROW"
    owner = f"{_ROWS[change]}.wearer_id"
    step = f"DELETE FROM standings WHERE wearer_id = {owner};"
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"{trigger} BEGIN {step} END")
        return
    # A claim waits for this lock, and so misses no change that is under way.
    lock = f"PERFORM FROM wearers WHERE id = {owner} FOR KEY SHARE;"
    body = f"$$ BEGIN {lock} {step} RETURN NULL; END $$"
    op.execute(f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS {body}")
    op.execute(f"{trigger} EXECUTE FUNCTION {name}()")
