import json
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import product

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from coughsure.cp_service.model.counting.fixed_rule import counted_by_p_values
from coughsure.cp_service.reports.totals.summary import summarise
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.engines.postgresql import postgresql_engine
from coughsure.cp_service.store.engines.sqlite import sqlite_engine
from coughsure.cp_service.store.tables import Event, Wearer

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
P_VALUES = [
    dict(zip(("cough", "sneeze", "other"), row, strict=True))
    for row in product([0.02, 0.1, 0.11, 0.7], repeat=3)
]


def store_at_0006(engine):
    with engine.execution_options(writes=True).begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "coughsure.cp_service.store:migrations")
        command.upgrade(config, "0006")
        connection.execute(
            sa.text(
                "INSERT INTO wearers (id, created_at) VALUES ('wearer-01', '2026-03-01 00:00:00')"
            )
        )
        insert = sa.text(
            "INSERT INTO events (wearer_id, starts_at, ends_at, model_id, p_cough, p_sneeze, "
            "p_other, p_values, p_floors) VALUES ('wearer-01', :at, :at, '9fc1bfac4055', :cough, "
            ":sneeze, :other, :p_values, '{}')"
        )
        at = "2026-03-01 12:00:00.000000"
        connection.execute(insert, [p | {"at": at, "p_values": json.dumps(p)} for p in P_VALUES])
    engine.dispose()


@pytest.mark.both_databases
def test_events_stored_at_revision_0006_are_counted_and_estimated(tmp_path, database_url):
    store_at_0006(postgresql_engine(database_url) if database_url else sqlite_engine(tmp_path))
    with closing(open_database(tmp_path, database_url)) as database, database.read() as session:
        events = session.scalars(sa.select(Event).order_by(Event.id)).all()
        span = {"since": NOON, "until": NOON + timedelta(hours=1)}
        summary = summarise(session, session.get(Wearer, "wearer-01"), **span, confidence=0.9)
    assert [event.p_values for event in events] == P_VALUES
    assert [event.counted_as for event in events] == list(map(counted_by_p_values, P_VALUES))
    coughs, sneezes = summary.unmonitored_cough_estimate, summary.unmonitored_sneeze_estimate
    assert (coughs.counted, sneezes.counted) == (14, 10)
    assert coughs.low < coughs.estimate < coughs.high
