import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
import sqlalchemy as sa

from coughsure.cp_service.store.tables import PairingCode, Role

pytestmark = pytest.mark.both_databases

FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def submit(service, who, path, *, csrf=True, headers=(), **fields):
    """Sign in, and send a form as its page would. Return the status and the page."""
    token = urlencode({"token": service.tokens[who]})
    signed_in, _ = service.send("POST", "/sign-in", token, by="nobody", headers=FORM)
    headers = FORM | dict(headers) | {"Cookie": signed_in.getheader("Set-Cookie").partition(";")[0]}
    _, page = service.send("GET", "/invite", by="nobody", headers=headers)
    if csrf:
        fields["csrf_token"] = re.search(r'csrf-token" content="(\w+)', page.decode())[1]
    response, page = service.send("POST", path, urlencode(fields), by="nobody", headers=headers)
    return response.status, page.decode()


def invite(service, wearer_id="wearer-01", path="/invite/again", **fields):
    status, page = submit(service, "clinician", path, wearer_id=wearer_id, **fields)
    assert status == 200
    return re.search(r"/join#([\w-]+)", page)[1]


def join(service, secret, path="/join", **choices):
    body = urlencode({"secret": secret, **choices})
    return service.call("POST", path, body, by="nobody", headers=FORM)


def kept_audio(service, wearer_id="wearer-01"):
    return service.call("GET", f"/v1/wearers/{wearer_id}/holdings")[1]["kept_audio"]


def test_a_clinician_gains_a_new_wearer_whose_phone_sends_with_logged_consent(service, cough):
    secret = invite(service, "new", "/invite/new", time_zone="Asia/Tokyo")
    assert service.send("GET", f"/join?secret={secret}&agree=on", by="nobody")[0].status == 200
    assert join(service, secret, "/join/check") == (200, {"wearer_id": "new"})
    assert join(service, secret, keep_audio="on")[0] == 400
    status, paired = join(service, secret, agree="on")
    assert (status, paired["wearer_id"]) == (201, "new")

    service.tokens["phone"] = paired["token"]
    assert service.upload(cough, by="phone")[0] == 201
    assert kept_audio(service, "new") == 0
    assert service.call("GET", "/v1/wearers/new", by="phone")[0] == 403
    assert service.call("GET", "/v1/wearers/new")[1]["time_zone"] == "Asia/Tokyo"
    log = json.dumps(service.call("GET", "/v1/wearers/new/audit")[1])
    assert all(action in log for action in ("add wearer", "invite", "agree to be recorded"))
    assert secret not in log


@pytest.mark.parametrize("service", ["127.0.0.1"], indirect=True)
@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_link_has_the_proxys_address_and_a_warning_unless_https(service, scheme):
    proxy = {"Host": "clinic.example", "X-Forwarded-Proto": scheme}
    _, page = submit(service, "admin", "/invite/again", headers=proxy, wearer_id="wearer-01")
    assert f"{scheme}://clinic.example/join#" in page
    assert ("will not work on a phone" in page) == (scheme == "http")


def test_typing_anothers_wearer_gains_nothing(service):
    service.add_token("other", Role.CLINICIAN, "theirs")
    typed = {"wearer_id": " theirs ", "time_zone": "Asia/Tokyo"}
    assert submit(service, "clinician", "/invite/new", **typed)[0] == 409
    assert submit(service, "clinician", "/invite/again", wearer_id="theirs")[0] == 404
    assert service.call("GET", "/v1/wearers/theirs")[0] == 404
    assert service.call("GET", "/v1/wearers/theirs", by="other")[1]["time_zone"] == "UTC"


def test_a_refused_form_adds_nobody(service):
    good = {"wearer_id": "new", "time_zone": "UTC"}
    assert submit(service, "wearer", "/invite/new", **good)[0] == 403
    assert submit(service, "clinician", "/invite/new", csrf=False, **good)[0] == 403
    for bad in ({"time_zone": "Mars"}, {"wearer_id": "a/b"}, {"wearer_id": " "}):
        assert submit(service, "clinician", "/invite/new", **good | bad)[0] == 400
    assert len(service.call("GET", "/v1/wearers", by="admin")[1]["items"]) == 1


def test_the_choice_about_audio_replaces_the_last(service, cough):
    join(service, invite(service), agree="on", keep_audio="on")
    service.upload(cough)
    assert kept_audio(service) == 1
    join(service, invite(service), agree="on")
    service.upload(cough)
    assert kept_audio(service) == 0


def test_one_of_several_racing_phones_pairs(service):
    secret = invite(service)
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda _: join(service, secret, agree="on")[0], range(4))
    assert sorted(statuses) == [201, 403, 403, 403]


def test_a_link_ends_when_replaced_or_expired(service):
    first, second = invite(service), invite(service)
    assert join(service, first, agree="on")[0] == 403
    assert join(service, second, "/join/check")[0] == 200
    with service.database.write() as session:
        session.execute(sa.update(PairingCode).values(expires_at=datetime.now(UTC)))
    assert join(service, second, agree="on")[0] == 403


def test_a_link_and_a_watchs_code_do_not_stand_in_for_each_other(service):
    secret = invite(service)
    for code in (secret, f"invitation:{secret}"):
        assert service.call("POST", "/v1/pair", {"code": code, "name": "x"})[0] in {400, 403}
    code = service.call("POST", "/v1/wearers/wearer-01/pairing-codes")[1]["code"]
    assert join(service, code.replace("-", ""), agree="on", keep_audio="on")[0] == 403
    assert join(service, secret, agree="on")[0] == 201
