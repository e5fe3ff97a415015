from contextlib import closing
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.engines.postgresql import postgresql_engine
from coughsure.cp_service.store.engines.sqlite import sqlite_engine
from coughsure.cp_service.store.sounds.clocks import Reading, shift_for
from coughsure.cp_service.store.tables import Event, Interval, Wearer

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
HOUR, YEAR = 3600, 365 * 86_400
UNSET = round(NOON.timestamp()) - 10 * HOUR  # The clock restarted ten hours before noon.


def at(seconds):
    return NOON + timedelta(seconds=seconds)


# Uploads are (when, how far behind), and the last brings an item made at (when, how far behind).
@pytest.mark.parametrize(
    ("uploads", "made", "shift_s"),
    [
        pytest.param([(0, 540)], (-60, 540), 0, id="a small skew"),
        pytest.param([(0, HOUR), (600, HOUR + 40)], (500, HOUR), HOUR, id="a steady error"),
        pytest.param([(0, 0)], (-HOUR, UNSET), 0, id="put right, its error never seen"),
        pytest.param([(0, UNSET), (HOUR, 0)], (900, UNSET), UNSET, id="put right, its error seen"),
        pytest.param([(0, HOUR), (HOUR, 0)], (HOUR, 0), 0, id="made since it was put right"),
        pytest.param([(0, UNSET), (HOUR, 0)], (-9 * HOUR, UNSET), 0, id="from an earlier start"),
        pytest.param([(0, UNSET)], (-HOUR, 0), 0, id="reset after the recording"),
        pytest.param([(0, -YEAR)], (-HOUR, 0), 0, id="sent far ahead after the recording"),
        pytest.param([(0, 0), (HOUR, -3 * HOUR)], (60, 0), 0, id="sent ahead after the recording"),
        pytest.param([(0, 0), (HOUR, UNSET)], (-5 * HOUR, UNSET), UNSET, id="only one error fits"),
    ],
)
def test_an_error_applies_only_to_what_that_setting_dated(database, uploads, made, shift_s):
    with database.write() as session:
        session.add(Wearer(id="w"))
    for when, behind_s in uploads:
        reading = Reading(at(when - behind_s), at(when))
        found = shift_for(database, "w", "device:1", reading, at(made[0] - made[1]))
    assert found == shift_s


def test_a_slow_upload_is_not_a_wrong_clock():
    assert Reading(NOON, at(HOUR), size_bytes=500_000_000).agrees_with(0)
    assert not Reading(NOON, at(HOUR), size_bytes=500_000).agrees_with(0)


def store_at_0009(connection):
    """A row of each kind dated 5 minutes after it came, and another dated an hour after."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "coughsure.cp_service.store:migrations")
    command.upgrade(config, "0009")
    schema = sa.MetaData()
    schema.reflect(connection)
    noon, clip, batch, recording = NOON.replace(tzinfo=None), uuid4(), uuid4(), uuid4()
    blanks = {str: "", float: 0, int: 0, bool: False, dict: {}, object: {}, datetime: noon}

    def insert(name, **values):
        table = schema.tables[name]
        needed = [c for c in table.c if not (c.nullable or c.primary_key or c.name in values)]
        filler = {c.name: "w" if c.foreign_keys else blanks[c.type.python_type] for c in needed}
        connection.execute(table.insert().values(filler | values))

    insert("wearers", id="w")
    for name, row_id in ("clips", clip), ("event_batches", batch), ("recordings", recording):
        insert(name, id=row_id.hex)
    owners = {"clip_id": clip.hex}, {"batch_id": batch.hex}, {"source": f"recording:{recording}"}
    for time in noon + timedelta(minutes=5), noon + timedelta(hours=1):
        insert("intervals", id=uuid4().hex, ends_at=time, state="MONITORING", mode="LISTEN")
        for owner in owners:
            insert("events", starts_at=time, **owner)


@pytest.mark.both_databases
def test_the_upgrade_marks_stored_rows_that_were_dated_ahead(tmp_path, database_url):
    engine = postgresql_engine(database_url) if database_url else sqlite_engine(tmp_path)
    with engine.execution_options(writes=True).begin() as connection:
        store_at_0009(connection)
    engine.dispose()
    with closing(open_database(tmp_path, database_url)) as database, database.read() as session:
        events = session.execute(sa.select(Event.starts_at, Event.postdated)).all()
        intervals = session.execute(sa.select(Interval.ends_at, Interval.postdated)).all()
    assert sorted(events + intervals) == [(at(300), False)] * 4 + [(at(HOUR), True)] * 4
