from datetime import UTC, datetime, timedelta, timezone
from uuid import UUID

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from coughsure.cp_service.store.sounds.clips import ConflictError, add_clip, list_clips
from coughsure.cp_service.store.tables import Clip, Event, EventFeatures, Wearer

pytestmark = pytest.mark.both_databases

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


@pytest.fixture(autouse=True)
def wearers(database):
    with database.write() as session:
        session.add_all([Wearer(id="wearer-01"), Wearer(id="wearer-02")])


def clip(number=1, **changes):
    columns = {
        "id": UUID(int=number),
        "wearer_id": "wearer-01",
        "recorded_at": NOON,
        "audio_sha256": "a",
        "model_id": "model",
        "p_values": {"wheeze": 1 / 3, "normal": 1 / 3},
        "p_floors": {},
    }
    return Clip(**columns | changes)


def test_clip_is_added_once_with_its_own_labels_in_order(database):
    for is_new in (True, False):
        with database.write() as session:
            assert add_clip(session, clip()) is is_new
    with database.read() as session:
        (stored,) = list_clips(session, "wearer-01", limit=5)
    assert list(stored.p_values.items()) == [("wheeze", 1 / 3), ("normal", 1 / 3)]


def event(second, **features):
    moment = NOON + timedelta(seconds=second)
    return Event(
        wearer_id="wearer-01",
        starts_at=moment,
        ends_at=moment,
        model_id="model",
        p_values={},
        p_floors={},
        features=EventFeatures(feature_set="summary", record=bytes([second]), **features),
        **dict.fromkeys(("p_cough", "p_sneeze", "p_other"), 0.5),
    )


def test_each_event_is_added_once_with_its_own_features(database):
    for _ in range(2):
        with database.write() as session:
            add_clip(session, clip(events=[event(1), event(2, spectrogram=b"picture"), event(3)]))
    with database.read() as session:
        (stored,) = list_clips(session, "wearer-01", limit=5)
        features = [(row.features.record, row.features.spectrogram) for row in stored.events]
    assert features == [(b"\1", None), (b"\2", b"picture"), (b"\3", None)]


@pytest.mark.parametrize("change", [{"audio_sha256": "b"}, {"wearer_id": "wearer-02"}])
def test_id_cannot_be_taken_over(database, change):
    with database.write() as session:
        add_clip(session, clip())
    with pytest.raises(ConflictError), database.write() as session:
        add_clip(session, clip(**change))


# Each example rolls back.
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-12, 12)), max_size=8), st.integers(1, 4))
def test_pages_hold_each_clip_once_in_time_order(database, hours_and_offsets, limit):
    keys = [
        ((NOON + timedelta(hours=hour)).astimezone(timezone(timedelta(hours=offset))), UUID(int=n))
        for n, (hour, offset) in enumerate(hours_and_offsets)
    ]
    with database.write() as session:
        for recorded_at, clip_id in reversed(keys):
            add_clip(session, clip(id=clip_id, recorded_at=recorded_at))
        session.expunge_all()
        seen = []
        for _ in keys:
            page = list_clips(session, "wearer-01", limit=limit, after=seen[-1] if seen else None)
            seen += [(row.recorded_at, row.id) for row in page]
        session.rollback()
    assert seen == sorted(keys)
