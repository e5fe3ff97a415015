import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from uuid import uuid4

import pytest
import sqlalchemy as sa

from coughsure.cp_service.store.sign_in.pairing import create_pairing_code
from coughsure.cp_service.store.tables import Interval, PairingCode, Role

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def code(service):
    with service.database.write() as session:
        return create_pairing_code(session, "wearer-01")


def pair(service, code, name="watch"):
    body = json.dumps({"code": code, "name": name})
    return service.call("POST", "/v1/pair", body, by="nobody", headers=JSON)


def report(service, interval_id, end, by="device", **fields):
    body = json.dumps({"start": "2026-03-01T08:00:00Z", "end": end, **fields})
    return service.call("PUT", f"/v1/intervals/{interval_id}", body, by=by, headers=JSON)[0]


@pytest.mark.both_databases
def test_a_code_typed_loosely_pairs_a_device_that_uploads(service, code, cough):
    status, reply = pair(service, code.lower().replace("-", " ").replace("0", "o"))
    assert (status, reply["wearer_id"]) == (201, "wearer-01")
    service.tokens["paired"] = reply["token"]
    assert service.upload(cough, by="paired")[0] == 201


@pytest.mark.both_databases
def test_one_of_several_racing_devices_wins(service, code):
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda _: pair(service, code)[0], range(4))
    assert sorted(statuses) == [201, 403, 403, 403]


def test_a_bad_name_does_not_use_up_the_code(service, code):
    assert pair(service, code, name="\n")[0] == 400
    assert pair(service, code)[0] == 201


def test_a_code_expires(service, code):
    with service.database.write() as session:
        session.execute(sa.update(PairingCode).values(expires_at=datetime.now(UTC)))
    status, reply = pair(service, code)
    assert status == 403
    assert "expired" in reply["error"]["message"]


def test_guessing_is_cut_short(service, code):
    assert [pair(service, "WRONG")[0] for _ in range(10)] == [403] * 10
    assert pair(service, code)[0] == 429


@pytest.mark.both_databases
def test_an_interval_grows_and_never_shrinks(service):
    interval_id = uuid4()
    ends = ("2026-03-01T09:00:00Z", "2026-03-01T12:00:00+01:00", "2026-03-01T10:00:00Z")
    assert [report(service, interval_id, end) for end in ends] == [201, 200, 200]
    with service.database.read() as session:
        assert session.get(Interval, interval_id).ends_at == datetime(2026, 3, 1, 11, tzinfo=UTC)


def test_an_interval_cannot_change_hands_or_state(service):
    service.add_token("another", Role.DEVICE, "wearer-02")
    interval_id, end = uuid4(), "2026-03-01T09:00:00Z"
    report(service, interval_id, end)
    assert report(service, interval_id, end, by="another") == 409
    assert report(service, interval_id, end, state="paused") == 409


@pytest.mark.parametrize("end", ["2026-03-01T07:59:59Z", "2026-03-02T08:00:01Z", "soon", 5])
def test_an_impossible_interval_is_refused(service, end):
    assert report(service, uuid4(), end) == 400


def test_pairing_code_that_is_not_unicode_is_only_wrong(service):
    assert service.call("POST", "/v1/pair", {"code": "\ud800"}, by="nobody")[0] == 403
