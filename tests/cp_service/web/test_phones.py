"""An invited phone's sign-in, its revoking, and results that the clinic has hidden."""

import io
import json
import re
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode
from uuid import uuid4
from zipfile import ZipFile

import pytest
import sqlalchemy as sa

from coughsure.cp_service.reports.faults.interruptions import interruptions
from coughsure.cp_service.store.sign_in import invitations, phones
from coughsure.cp_service.store.sounds.events import p_columns
from coughsure.cp_service.store.tables import (
    BrowserSession,
    Event,
    Interval,
    Mode,
    PhoneCode,
    Role,
    State,
    Wearer,
)
from coughsure.cp_service.web.access.blinding import OPEN_ENDPOINTS
from coughsure.cp_service.worker.recordings import score_next

W = "/v1/wearers/wearer-01"
ACCESS = "/wearers/wearer-01/access"


class Browser:
    def __init__(self, service, who=None):
        self.service, self.cookie = service, ""
        if who:
            self.post("/sign-in", token=service.tokens[who])

    def send(self, method, path, body=None, headers=()):
        headers = {"Cookie": self.cookie, **dict(headers)}
        response, content = self.service.send(method, path, body, by="nobody", headers=headers)
        self.set_cookie = response.getheader("Set-Cookie")
        self.cookie = self.set_cookie.partition(";")[0] if self.set_cookie else self.cookie
        return response.status, content

    def get(self, path):
        return self.send("GET", path)

    def post(self, path, headers=(), **form):
        headers = {"Content-Type": "application/x-www-form-urlencoded", **dict(headers)}
        return self.send("POST", path, urlencode(form), headers)

    def submit(self, path, **form):
        csrf = re.search(rb'csrf-token" content="(\w+)', self.get("/me")[1])[1]
        return self.post(path, csrf_token=csrf, **form)[0]

    def pair(self, path, **form):
        status, reply = self.post(path, **form)
        assert status == 201, reply
        self.service.tokens["phone"] = json.loads(reply)["token"]
        return self


def invited(service):
    with service.database.write() as session:
        secret = invitations.create_invitation(session, "wearer-01")
    return Browser(service).pair("/join", secret=secret, agree="on")


def can_send(service, by="phone"):
    hour = {"start": "2026-03-01T08:00Z", "end": "2026-03-01T09:00Z", "mode": "listen"}
    return service.call("PUT", f"/v1/intervals/{uuid4()}", hour, by=by)[0] == 201


def add_interval(session, start, end, state=State.MONITORING, cause=None):
    how = {"state": state, "cause": cause, "mode": Mode.LISTEN}
    session.add(Interval(id=uuid4(), wearer_id="wearer-01", starts_at=start, ends_at=end, **how))


def add_coughs_just_now(service):
    now, p_values = datetime.now(UTC), {"cough": 0.7, "sneeze": 0.01, "other": 0.01}
    scores = {"model_id": "test", "p_values": p_values, "p_floors": {}, **p_columns(p_values)}
    with service.database.write() as session:
        # Far from noon, when one night ends and the next begins.
        session.get(Wearer, "wearer-01").time_zone = "Asia/Tokyo" if 9 < now.hour < 15 else "UTC"
        add_interval(session, now - timedelta(seconds=40), now)
        for ago_s in range(5, 35, 5):
            at = now - timedelta(seconds=ago_s)
            times = {"starts_at": at, "ends_at": at + timedelta(seconds=0.4)}
            session.add(Event(wearer_id="wearer-01", counted_as="cough", **times, **scores))


def actions(service):
    return [entry["action"] for entry in service.call("GET", f"{W}/audit")[1]["items"]]


@pytest.mark.both_databases
def test_an_invited_phone_reads_its_own_wearer_until_their_clinician_revokes_it(service):
    service.add_token("other", Role.CLINICIAN, "wearer-02")
    phone = invited(service)
    assert "HttpOnly" in phone.set_cookie
    assert f"Max-Age={180 * 86400}" in phone.set_cookie
    assert json.loads(phone.get("/me/tonight.json")[1])["coughs"] is None
    add_coughs_just_now(service)
    tonight = json.loads(phone.get("/me/tonight.json")[1])
    page = phone.get("/me/night")[1].decode()
    shown = json.loads(re.search(r'data-part="data">(.*?)</script>', page)[1])["coughs"]
    assert tonight["coughs"] == round(shown["estimate"]) > 0
    assert "so far</h1>" in page
    assert actions(service).count("follow tonight's count") == 1
    statuses = [phone.get(path)[0] for path in (W, "/v1/wearers/wearer-02", "/wearers", ACCESS)]
    assert statuses == [200, 404, 403, 403]
    assert phone.post("/me/severity", score=10)[0] == 403

    clinician, other = Browser(service, "clinician"), Browser(service, "other")
    listed = clinician.get(ACCESS)[1].decode()
    assert (listed.count("Signed in as the wearer"), listed.count("Only sends")) == (1, 1)
    revoke = re.findall(rf"{ACCESS}/\d+/revoke", listed)[-1]
    assert other.submit(revoke) == 404
    assert other.submit(revoke.replace("wearer-01", "wearer-02")) == 404
    assert clinician.submit(f"{ACCESS}/3/revoke") == 404  # the admin's token
    code = json.loads(phone.post("/me/code")[1])["code"]
    assert can_send(service)
    assert clinician.submit(revoke) == 303
    assert not can_send(service)
    assert [phone.get(path)[0] for path in ("/me/night", "/me/tonight.json", W)] == [303, 401, 401]
    assert phone.post("/me/device")[0] == 401
    assert Browser(service).post("/join/code", code=code)[0] == 403


def test_nothing_but_an_invitation_signs_a_device_in(service):
    invited(service)
    code = service.call("POST", f"{W}/pairing-codes")[1]["code"]
    assert Browser(service).post("/join/code", code=code)[0] == 403
    paired, _ = service.send("POST", "/v1/pair", {"code": code, "name": "watch"}, by="nobody")
    assert (paired.status, paired.getheader("Set-Cookie")) == (201, None)
    for who in ("device", "phone"):
        assert service.send("GET", "/me/tonight.json", by=who)[0].status == 401
        assert Browser(service, who).get("/me")[0] == 303
    for who in ("wearer", "clinician"):
        assert Browser(service, who).post("/me/device")[0] == 401


def test_a_clinician_who_tries_an_invitation_is_the_patient_only_on_the_patients_pages(service):
    both = Browser(service, "clinician")
    both.cookie += f"; {invited(service).cookie}"
    assert [both.get(path)[0] for path in ("/wearers", "/me/night", "/me/tonight.json")] == [
        200
    ] * 3
    assert both.submit("/me/severity", score=20) == 303


def test_use_renews_the_sign_in_and_disuse_ends_it(service):
    phone = invited(service)
    for days_left, status in ((1, 200), (0, 401)):
        with service.database.write() as session:
            expiry = datetime.now(UTC) + timedelta(days=days_left)
            session.execute(sa.update(BrowserSession).values(expires_at=expiry))
        assert phone.get("/me/tonight.json")[0] == status
        with service.database.read() as session:
            left = session.scalar(sa.select(BrowserSession.expires_at)) - datetime.now(UTC)
        is_renewed = left > phones.LIFETIME - timedelta(hours=1)
        assert is_renewed == bool(phone.set_cookie) == (status == 200)


@pytest.mark.both_databases
def test_a_lost_token_is_replaced_and_an_icon_pairs_once_by_code(service):
    phone = invited(service)
    service.tokens["old"] = service.tokens["phone"]
    assert phone.post("/me/device", {"Sec-Fetch-Site": "cross-site"})[0] == 403
    phone.pair("/me/device")
    assert (can_send(service), can_send(service, "old")) == (True, False)

    code = json.loads(phone.post("/me/code")[1])["code"]
    assert service.call("POST", "/v1/pair", {"code": code, "name": "x"})[0] == 403
    icon = Browser(service).pair("/join/code", code=code.lower())
    assert can_send(service)
    assert icon.get("/me/night")[0] == phone.get("/me/night")[0] == 200
    assert Browser(service).post("/join/code", code=code)[0] == 403
    code = json.loads(phone.post("/me/code")[1])["code"]
    with service.database.write() as session:
        session.execute(sa.update(PhoneCode).values(expires_at=datetime.now(UTC)))
    assert Browser(service).post("/join/code", code=code)[0] == 403


@pytest.mark.both_databases
def test_hidden_results_reach_the_wearer_by_no_route(service, model, cough):
    phone, clinician = invited(service), Browser(service, "clinician")
    add_coughs_just_now(service)
    assert clinician.submit(f"{ACCESS}/results", results_hidden="true") == 303
    assert "hide results from the wearer" in actions(service)
    assert service.call("PATCH", W, {"results_hidden": False}, by="wearer")[0] == 403

    assert phone.submit("/me/settings", time_zone="UTC", keep_audio_days=7) == 303
    assert [phone.submit("/me/severity", score=score) for score in (30, 101, "x")] == [
        303,
        400,
        400,
    ]
    assert service.upload(cough, by="phone")[1].keys() == {"id"}
    assert can_send(service)
    ids = {"wearer_id": "wearer-01", "recording_id": uuid4(), "clip_id": uuid4(), "event_id": 1}
    recording = f"{W}/recordings/{ids['recording_id']}"
    service.call("PUT", f"{recording}?started_at=2026-03-02T08:00Z", cough, by="wearer")
    score_next(service.database, model)
    assert service.call("GET", recording)[1]["result"]
    assert service.call("GET", recording, by="wearer")[1]["result"] is None
    for who in ("phone", "device", "wearer"):
        assert service.call("POST", "/v1/predict", cough, by=who)[0] == 403
    assert json.loads(phone.get("/me/tonight.json")[1]) == {
        "wearer_id": "wearer-01",
        "hidden": True,
    }

    assert service.app.view_functions.keys() >= OPEN_ENDPOINTS
    telling = rb'estimate|p_cough|p_values|counted_as|"events"|data-part="data"|<dt>Coughs'
    for rule in service.app.url_map.iter_rules():
        is_wearers = "wearer_id" in rule.arguments or rule.rule.startswith("/me")
        if "GET" in rule.methods and is_wearers and rule.arguments <= ids.keys():
            status, content = phone.get(
                re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule).format(**ids)
            )
            assert status < 500, rule
            assert rule.rule.endswith(".zip") or not re.search(telling, content), rule

    for _ in range(3):
        service.events()
    with ZipFile(io.BytesIO(phone.get(f"{W}/export.zip")[1])) as download:
        tables = "wearers intervals clock_settings recordings enrolments marks severities audit_log"
        files = {f"{name}.jsonl" for name in tables.split()}
        assert set(download.namelist()) == files | {
            "README.txt",
            f"recordings/{ids['recording_id']}",
        }
        assert b"hidden your results" in download.read("README.txt")
        assert json.loads(download.read("severities.jsonl"))["score"] == 30
        log = [json.loads(line) for line in download.read("audit_log.jsonl").splitlines()]
        assert len({(entry["token_id"], entry["action"]) for entry in log}) == len(log)
    status, deleted = service.call("DELETE", f"{W}/data", by="wearer")
    assert (status, deleted["severities"], "events" in deleted) == (200, 1, False)
    assert phone.get(f"{W}/summary")[0] == 403
    assert service.call("PATCH", W, {"results_hidden": False})[0] == 200
    assert phone.get(f"{W}/summary")[0] == 200


def at(hour):
    return datetime(2026, 3, 1, tzinfo=UTC) + timedelta(hours=hour)


@pytest.mark.parametrize(
    ("spans", "said"),
    [
        ([(22, 30, None)], ""),
        ([(22, 22.01, None)], ""),
        ([(22, 26, None)], "Monitoring stopped early, at 02:00. No cause"),
        ([(22, 25, None), (25, 25, "page_closed")], "Monitoring stopped early, at 01:00. The page"),
        ([(22, 23, None), (23, 24, "<b>")], "Monitoring stopped early, at 23:00. It was paused."),
        (
            [(22, 23, None), (23, 29, "page_hidden"), (29, 30, None)],
            "Monitoring stopped at 23:00 for 6 hours. The page was hidden",
        ),
        ([(22, 30, None), (23, 24, "off_wrist")], ""),
    ],
)
def test_a_night_that_broke_off_says_when_and_why(database, spans, said):
    with database.write() as session:
        session.add(wearer := Wearer(id="wearer-01"))
        session.flush()
        for start, end, cause in spans:
            add_interval(
                session, at(start), at(end), State.PAUSED if cause else State.MONITORING, cause
            )
        sentences = interruptions(session, wearer, at(12), at(36), at(32))
    assert [sentence[: len(said)] for sentence in sentences] == [said] * bool(said)
