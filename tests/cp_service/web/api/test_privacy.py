from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
import sqlalchemy as sa

from coughsure.cp_service.store.people.privacy import kept_wav
from coughsure.cp_service.store.tables import Base, EventFeatures, KeptAudio
from coughsure.cp_service.store.upkeep.expiry import expiring_audio

WEARER = "/v1/wearers/wearer-01"


def keep(service, days, by="wearer"):
    return service.call("PATCH", WEARER, {"keep_audio_days": days}, by=by)[0]


def held(service):
    return service.call("GET", f"{WEARER}/holdings")[1]


def on_disk(service, content):
    """SQLite's files must be clean. PostgreSQL promises that only of its rows."""
    files = b"".join(path.read_bytes() for path in service.data_dir.iterdir())
    with service.database.read() as session:
        rows = [
            row for table in Base.metadata.sorted_tables for row in session.execute(table.select())
        ]
    files += b"".join(value for row in rows for value in row if isinstance(value, bytes))
    pieces = (content[at : at + 64] for at in range(64, len(content) - 64, 512))
    return any(piece in files for piece in pieces if len(set(piece)) > 16)


@pytest.fixture
def kept(service, cough):
    clip_id = uuid4()
    assert keep(service, 30) == 200
    assert service.upload(cough, clip_id=clip_id)[0] == 201
    with service.database.read() as session:
        wav = kept_wav(session, clip_id)
    assert on_disk(service, wav)
    return clip_id, wav


@pytest.mark.both_databases
def test_audio_is_not_kept_without_consent(service, cough):
    service.upload(cough)
    assert (held(service)["clips"], held(service)["kept_audio"]) == (1, 0)
    assert not on_disk(service, cough)
    assert service.call("GET", WEARER)[1]["last_sync_at"]


def test_only_the_wearer_turns_on_or_lengthens(service):
    steps = [(7, "admin"), (7, "wearer"), (8, "clinician"), (3, "clinician"), (None, "admin")]
    assert [keep(service, *step) for step in steps] == [403, 200, 403, 200, 200]


@pytest.mark.both_databases
def test_withdrawal_leaves_no_bytes(service, kept):
    keep(service, None)
    assert not on_disk(service, kept[1])
    assert held(service)["clips"] == 1


@pytest.mark.both_databases
def test_shorter_consent_applies_to_held_audio(service, kept):
    keep(service, 1)
    keep(service, 60)
    left = datetime.fromisoformat(held(service)["audio_expires_at"]) - datetime.now(UTC)
    assert timedelta(hours=23) < left < timedelta(days=1)


@pytest.mark.both_databases
def test_expired_audio_is_withheld_and_then_swept(service, kept):
    with service.database.write() as session:
        session.execute(sa.update(KeptAudio).values(expires_at=datetime.now(UTC)))
        assert kept_wav(session, kept[0]) is None
    with expiring_audio(service.database):
        pass
    assert not on_disk(service, kept[1])


@pytest.mark.both_databases
def test_deleting_takes_all_of_one_wearer_and_nothing_else(service, kept, cough):
    with service.database.read() as session:
        record = session.scalars(sa.select(EventFeatures.record)).first()
    assert on_disk(service, record)
    assert service.call("DELETE", f"{WEARER}/data", by="wearer")[1]["clips"] == 1
    assert not any(held(service).values())
    assert not on_disk(service, kept[1])
    assert not on_disk(service, record)
    service.upload(cough)
    service.call("POST", "/v1/wearers", {"id": "wearer-02"}, by="admin")
    assert service.call("DELETE", "/v1/wearers/wearer-02/data", by="admin")[0] == 200
    assert held(service)["clips"] == 1


@pytest.mark.parametrize(("zone", "status"), [("Asia/Tokyo", 200), ("Asia", 400), ("../x", 400)])
def test_time_zone_is_checked(service, zone, status):
    assert service.call("PATCH", WEARER, {"time_zone": zone})[0] == status
