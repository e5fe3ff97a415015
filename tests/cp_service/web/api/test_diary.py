import json
import re
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from io import BytesIO
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import pytest

from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.people import diary
from coughsure.cp_service.store.tables import Role, Wearer
from coughsure.cp_service.store.upkeep.backup import back_up, opened_backup, restore

W = "/v1/wearers/wearer-01"
PAGE = "/wearers/wearer-01/diary"
TEXT = "<b>Gabapentin</b> '300 mg'; =1+1 咳"
TREATMENT = {"day": "2026-03-02", "kind": "treatment", "text": TEXT}


def listed(service, path, by="wearer"):
    return service.call("GET", f"{W}/{path}", by=by)[1]["items"]


def log(service, day, score):
    return service.call("PUT", f"{W}/severities/{day}", {"score": score}, by="wearer")


def signed_in(service, who):
    """A browser's client, and the function with which it sends a form of the diary."""
    client = service.app.test_client()
    client.post("/sign-in", data={"token": service.tokens[who]})
    csrf = re.search(r'name="csrf-token" content="(.+?)"', client.get(PAGE).text)[1]
    return client, lambda path, **form: client.post(path, data={"csrf_token": csrf, **form})


@pytest.mark.both_databases
def test_a_diary_is_listed_exported_backed_up_and_deleted(service, tmp_path_factory):
    service.add_token("other", Role.WEARER, "wearer-02")
    others = {"day": "2026-03-01", "kind": "note", "text": "of another wearer"}
    service.call("POST", "/v1/wearers/wearer-02/marks", others, by="admin")
    service.call("PUT", "/v1/wearers/wearer-02/severities/2026-03-01", {"score": 9}, by="other")
    for mark in (TREATMENT, {"day": "2026-03-01", "kind": "note", "text": " a\r\nb "}, TREATMENT):
        assert service.call("POST", f"{W}/marks", mark)[0] == 201
    for day, score in (("2026-03-02", 50), ("2026-03-01", 100), ("2026-03-02", 0)):
        assert log(service, day, score) == (200, {"score": score})
    service.call("PATCH", W, {"sleep_from": 9, "sleep_until": 16}, by="wearer")

    written = [(mark["text"], mark["author"]) for mark in listed(service, "marks")]
    assert written == [("a\nb", "clinician"), (TEXT, "clinician")]
    assert [row["score"] for row in listed(service, "severities")] == [100, 0]
    assert len(listed(service, "severities?first=2026-03-02&last=2026-03-02")) == 1
    assert service.call("GET", f"{W}/summary")[1]["sleep_hours"] == list(range(9, 16))

    with ZipFile(BytesIO(service.send("GET", f"{W}/export.zip", by="wearer")[1])) as export:
        marks, scores, (settings,) = (
            [json.loads(line) for line in export.open(f"{name}.jsonl")]
            for name in ("marks", "severities", "wearers")
        )
        assert b"add a treatment" in export.read("audit_log.jsonl")
        assert b"Gabapentin" not in export.read("audit_log.jsonl")
    assert {mark["text"] for mark in marks} == {"a\nb", TEXT}
    assert {row["day"]: row["score"] for row in scores} == {"2026-03-01": 100, "2026-03-02": 0}
    assert settings["sleep_from"] == 9

    folder = tmp_path_factory.mktemp("backup")
    back_up(service.database, folder / "backup.zip")
    with closing(open_database(folder / "restored")) as restored:
        with opened_backup(folder / "backup.zip", folder) as backup:
            restore(backup, restored)
        with restored.read() as session:
            assert [mark.text for mark in diary.marks(session, "wearer-01")] == ["a\nb", TEXT]
            assert diary.severities(session, "wearer-01", date.min, date.max)[date(2026, 3, 1)]
            assert session.get(Wearer, "wearer-01").sleep_until == 16

    deleted = service.call("DELETE", f"{W}/data", by="wearer")[1]
    assert (deleted["marks"], deleted["severities"]) == (2, 2)
    assert listed(service, "marks") == listed(service, "severities") == []
    assert service.call("GET", W)[1]["sleep_from"] == 22
    assert not any(b"Gabapentin" in file.read_bytes() for file in service.data_dir.iterdir())
    kept = service.call("GET", "/v1/wearers/wearer-02/holdings", by="other")[1]
    assert (kept["marks"], kept["severities"]) == (1, 1)


@pytest.mark.both_databases
def test_removal_takes_one_entry_and_only_under_its_own_wearer(service):
    service.add_token("other", Role.CLINICIAN, "wearer-02")
    mark_id = service.call("POST", f"{W}/marks", TREATMENT)[1]["id"]
    assert service.call("DELETE", f"/v1/wearers/wearer-02/marks/{mark_id}", by="other")[0] == 404
    assert service.call("POST", f"{W}/marks", TREATMENT, by="other")[0] == 404
    assert [service.send("DELETE", f"{W}/marks/{mark_id}")[0].status for _ in "12"] == [204, 404]
    assert not any(b"Gabapentin" in file.read_bytes() for file in service.data_dir.iterdir())
    for day in ("2026-03-01", "2026-03-02"):
        log(service, day, 40)
    service.send("DELETE", f"{W}/severities/2026-03-01", by="wearer")
    assert listed(service, "severities") == [{"day": "2026-03-02", "score": 40}]


def test_bad_entries_are_refused_by_name(service, monkeypatch):
    for name, values in {
        "text": ["", " \n", "x" * 501, "a\x00", "\ud800", 7],
        "day": ["1970-01-01", "9999-12-31", "2026-02-30"],
        "kind": ["cure"],
    }.items():
        for value in values:
            status, reply = service.call("POST", f"{W}/marks", TREATMENT | {name: value})
            assert (status, name in reply["error"]["message"]) == (400, True), value
    assert {log(service, "2026-03-01", score)[0] for score in (-1, 101, 1.5, True, None)} == {400}
    assert log(service, "yesterday", 5)[0] == 400
    for hours in ({"sleep_from": 6}, {"sleep_from": 24}, {"sleep_until": -1}):
        assert service.call("PATCH", W, hours, by="wearer")[0] == 400
    assert listed(service, "marks") == listed(service, "severities") == []
    monkeypatch.setattr(diary, "MAX_MARKS", 0)
    assert service.call("POST", f"{W}/marks", TREATMENT)[0] == 409


def test_today_is_the_wearers_own(service):
    """These two zones are 25 hours apart, so the first is always a day or two ahead."""
    ahead = datetime.now(ZoneInfo("Pacific/Kiritimati")).date()
    for zone, status in (("Pacific/Kiritimati", 200), ("Pacific/Pago_Pago", 400)):
        service.call("PATCH", W, {"time_zone": zone})
        assert log(service, ahead, 30)[0] == status


def test_the_page_gives_each_role_its_own_forms(service):
    clinician, as_clinician = signed_in(service, "clinician")
    wearer, as_wearer = signed_in(service, "wearer")
    assert as_clinician(f"{PAGE}/marks", **TREATMENT).status_code == 303
    assert "&lt;b&gt;Gabapentin" in wearer.get(PAGE).text
    (removal,) = re.findall(rf'"({PAGE}/marks/[^"]+/remove)"', clinician.get(PAGE).text)
    assert f"{PAGE}/marks" not in wearer.get(PAGE).text
    assert as_wearer(f"{PAGE}/marks", **TREATMENT).status_code == 403
    assert as_wearer(removal).status_code == 403
    assert clinician.post(removal).status_code == 403  # It lacks the CSRF token.
    assert as_clinician(removal).status_code == 303
    assert listed(service, "marks") == []

    day = str(datetime.now(UTC).date() - timedelta(days=1))
    assert as_clinician(f"{PAGE}/severity", day=day, score="0").status_code == 403
    as_wearer(f"{PAGE}/severity", day=day, score="0")
    assert "<td>0</td>" in clinician.get(PAGE).text
    as_wearer(f"{PAGE}/severity", day=day, score="")
    assert listed(service, "severities") == []

    as_wearer(f"{PAGE}/sleep", sleep_from="0", sleep_until="8")
    assert service.call("GET", W)[1]["sleep_from"] == 0
    service.add_token("other", Role.WEARER, "wearer-02")
    assert wearer.get("/wearers/wearer-02/diary").status_code == 404


@pytest.mark.both_databases
def test_a_treatments_end_and_length_are_set_checked_and_cleared(service):
    mark = service.call("POST", f"{W}/marks", TREATMENT | {"planned_days": 56})[1]
    path = f"{W}/marks/{mark['id']}"

    def plan():
        (own,) = listed(service, "marks")
        return own["last_day"], own["planned_days"]

    assert service.call("PATCH", path, {"last_day": "2026-03-20"})[0] == 200
    for name, values in {
        "last_day": ["2026-03-01", "9999-01-01", "soon"],
        "planned_days": [0, 367, 1.5, 2**70],
    }.items():
        for value in values:
            for method, where, body in (("PATCH", path, {}), ("POST", f"{W}/marks", TREATMENT)):
                status, reply = service.call(method, where, body | {name: value})
                assert (status, name in reply["error"]["message"]) == (400, True), value
    note = TREATMENT | {"kind": "note", "planned_days": 3}
    assert service.call("POST", f"{W}/marks", note)[0] == 400
    assert plan() == ("2026-03-20", 56)
    _, as_clinician = signed_in(service, "clinician")
    as_clinician(f"{PAGE}/marks/{mark['id']}/plan", last_day="", planned_days="28")
    assert plan() == (None, 28)


def test_a_clinician_enters_a_visits_severity_but_never_over_the_wearers(service):
    clinician, as_clinician = signed_in(service, "clinician")
    log(service, "2026-03-01", 40)
    as_clinician(f"{PAGE}/visit-severity", day="2026-03-02", score="70")
    assert "2 Mar <small>at a visit" in clinician.get(PAGE).text
    for method, body in (("PUT", {"score": 5}), ("DELETE", None)):
        assert service.call(method, f"{W}/visit-severities/2026-03-01", body)[0] == 409
    assert listed(service, "severities") == [
        {"day": "2026-03-01", "score": 40},
        {"day": "2026-03-02", "score": 70, "entered_by": "clinician"},
    ]
    as_clinician(f"{PAGE}/visit-severity", day="2026-03-02", score="")
    assert len(listed(service, "severities")) == 1
