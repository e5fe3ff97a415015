from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import sqlalchemy as sa

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.counting.estimates import measure_rates
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.reports.totals.counted import rates_by_model
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.tables import Event, EventFeatures, Wearer
from coughsure.cp_service.store.views.exports import each_table
from coughsure.cp_service.worker import rescoring
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.descriptors import describe
from coughsure.features.packing import pack_records, unpack_records

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
OLD = ("old", {"cough": 0.5, "sneeze": 0.5, "other": 0.5})


@pytest.fixture(scope="module")
def model():
    return load_model().events


def store_old_events(database, model):
    """Return the results that they should get. The last has other features, and keeps its own."""
    rng = np.random.default_rng(0)
    records = [describe(synthesise(k, rng), model.features) for k in ("cough", "sneeze", "knock")]
    held = [(model.features, pack_records(record)[0]) for record in records] + [("other", b"")]
    with database.write() as session:
        session.add(Wearer(id="wearer-01"))
        for feature_set, record in held:
            session.flush()
            event = Event(wearer_id="wearer-01", starts_at=NOON, ends_at=NOON, **p_columns(OLD[1]))
            event.model_id, event.p_values, event.p_floors = *OLD, {}
            event.features = EventFeatures(feature_set=feature_set, record=record)
            session.add(event)
    return [(model.model_id, model.predict_records(r)[0].p_values) for r in records] + [OLD]


def results(database):
    with database.read() as session:
        events = session.scalars(sa.select(Event).order_by(Event.id)).all()
    assert all(event.p_cough == event.p_values["cough"] for event in events)
    return [(event.model_id, event.p_values) for event in events]


@pytest.mark.both_databases
def test_rescoring_goes_on_from_where_it_stopped(database, model, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(rescoring, "EVENTS_AT_ONCE", 1)
    expected = store_old_events(database, model)
    rescoring.rescore_span(database, model, 1, 1)
    assert results(database) == [expected[0], OLD, OLD, OLD]
    for count in (2, 0):
        assert main(["rescore", "--data-dir", str(tmp_path / "data")]) == 0
        printed = capsys.readouterr()
        assert [text.split()[-1] for text in printed] == [str(count), "1"]
        assert "keep their answers, since their features" in printed.err
        assert results(database) == expected


def test_rescoring_counts_again_and_keeps_the_new_rates(database, model):
    store_old_events(database, model)
    rule = CountRule({"sneeze": -1e9}, {}, measure_rates([]))
    rescoring.rescore_here(database, model := replace(model, count_rules={"default": rule}))
    with database.read() as session:
        assert rates_by_model(session, [model.model_id]) == {model.model_id: rule.rates}
        exported = {name: list(rows) for name, rows in each_table(session, "wearer-01")}
    assert [event["counted_as"] for event in exported["events"]] == [*["sneeze"] * 3, None]
    assert [row["rates"] for row in exported["model_rates"]] == [rule.rates.to_json()]


def test_a_room_event_is_rescored_under_the_room_calibration(database, model, tmp_path):
    expected = store_old_events(database, model)
    with database.write() as session:
        session.get(EventFeatures, 1).calibration = "room"
        session.get(EventFeatures, 2).calibration = "unknown"
        record = unpack_records([session.get(EventFeatures, 1).record], model.features)
    assert main(["rescore", "--data-dir", str(tmp_path / "data")]) == 0
    (in_a_room,) = model.using("room").predict_records(record)
    assert results(database) == [(in_a_room.model_id, in_a_room.p_values), OLD, *expected[2:]]


def test_with_a_broker_the_workers_rescore(
    launch, postgresql_url, redis_server, model, tmp_path, capsys, monkeypatch
):
    command = ["rescore", "--database-url", postgresql_url, "--broker-url", redis_server.url]
    with closing(open_database(tmp_path, postgresql_url)) as database:
        expected = store_old_events(database, model)
        with monkeypatch.context() as hurry:
            hurry.setattr(rescoring, "PATIENCE_S", 0)
            assert main(command) == 1
        assert "stalled" in capsys.readouterr().err
        redis_server.kill()
        assert main(command) == 1
        error = capsys.readouterr().err
        assert "cannot reach the broker" in error
        assert redis_server.password not in error
        assert results(database) == [OLD] * 4
        redis_server.start()
        assert launch("worker").stdout.readline().startswith("Working")
        assert main(command) == 0
        assert results(database) == expected


@pytest.mark.parametrize("url", ["hush", "redis://:hush/x@127.0.0.1", "amqp://:hush@127.0.0.1"])
def test_a_bad_broker_url_is_refused_without_its_password(url, capsys):
    assert main(["worker", "--broker-url", url]) == 1
    error = capsys.readouterr().err
    assert "must look like" in error
    assert "hush" not in error
