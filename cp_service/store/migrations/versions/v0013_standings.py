"""Each wearer's standing in the list, and the triggers that delete one that is out of date."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

# Devices upload today's data all day long, and a standing holds none of it.
_IN_ITS_DAYS = "{row}.starts_at < standings.until"
_ONLY_EXTENDED = (
    "NEW.starts_at = OLD.starts_at AND NEW.postdated = OLD.postdated"
    " AND NEW.ends_at > OLD.ends_at AND OLD.ends_at >= standings.until"
)
# When a row of each table bears on its wearer's standing.
_WATCHED = {"events": _IN_ITS_DAYS, "intervals": _IN_ITS_DAYS, "sound_reviews": "TRUE"}
_ROWS = {"INSERT": ["NEW"], "UPDATE": ["OLD", "NEW"], "DELETE": ["OLD"]}


def upgrade() -> None:
    op.create_table(
        "standings",
        sa.Column("wearer_id", sa.String(100)),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("until", sa.DateTime, nullable=False),
        sa.Column("claim", sa.Uuid, nullable=False),
        sa.Column("figures", sa.JSON),
        sa.PrimaryKeyConstraint("wearer_id", name="pk_standings"),
        sa.ForeignKeyConstraint(
            ["wearer_id"], ["wearers.id"], name="fk_standings_wearer_id", ondelete="CASCADE"
        ),
    )
    for table in _WATCHED:
        for change in _ROWS:
            _create_trigger(table, change)


def _create_trigger(table: str, change: str) -> None:
    owner, matters = "{row}.wearer_id", _WATCHED[table]
    if (table, change) == ("intervals", "UPDATE"):
        matters += f" AND NOT ({_ONLY_EXTENDED})"
    name = f"outdate_standing_on_{change.lower()}_{table}"
    trigger = f"CREATE TRIGGER {name} AFTER {change} ON {table} FOR EACH ROW"
    step = f"DELETE FROM standings WHERE wearer_id = {owner} AND {matters};"
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    if not is_sqlite:  # A claim waits for this lock, and so misses no change that is under way.
        step = f"PERFORM FROM wearers WHERE id = {owner} FOR KEY SHARE; {step}"
    steps = " ".join(step.format(row=row) for row in _ROWS[change])
    if is_sqlite:
        op.execute(f"{trigger} BEGIN {steps} END")
    else:
        body = f"$$ BEGIN {steps} RETURN NULL; END $$"
        op.execute(f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS {body}")
        op.execute(f"{trigger} EXECUTE FUNCTION {name}()")
