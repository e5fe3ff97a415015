import csv
from datetime import UTC, date, datetime, timedelta
from io import StringIO

import pytest

from coughsure.cp_service.store.people.audit import list_entries
from coughsure.cp_service.store.people.diary import add_mark, log_severity
from coughsure.cp_service.store.tables import MarkKind, Mode


def rows(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(StringIO(response.text)))


def cells(table, *columns):
    return [tuple(row[name] for name in columns) for row in table]


def mark(diary, day, text, kind=MarkKind.TREATMENT):
    with diary.database.write() as session:
        add_mark(session, diary.wearer_id, day=day, kind=kind, text=text, author="clinician")


@pytest.mark.both_databases
def test_the_study_has_each_assigned_wearers_days_and_audits_them(diary, new_diary, clinician):
    diary.set(time_zone="Asia/Kolkata", simulated=True)
    diary.monitor("2026-03-01T04:00+05:30", 5)
    diary.hear("2026-03-01T04:10+05:30", *["cough"] * 40)
    diary.monitor("2026-03-03T09:00+05:30", 1, mode=Mode.TRIGGER)
    mark(diary, date(2026, 3, 2), '=HYPERLINK("x")')
    mark(diary, date(2026, 3, 3), "a private note", MarkKind.NOTE)
    with diary.database.write() as session:
        log_severity(session, "wearer-01", date(2026, 3, 2), 0)
    new_diary("wearer-02")
    new_diary("unassigned").monitor("2026-03-01T08:00Z", 1)

    response = clinician("wearer-01", "wearer-02")("/v1/study/days.csv")
    assert response.is_streamed
    *own, empty = rows(response)
    assert cells(own, "date", "monitored_hours", "mode", "severity", "treatment_day") == [
        ("2026-03-01", "5.0", "listen", "", ""),
        ("2026-03-02", "0.0", "", "0", "0"),
        ("2026-03-03", "1.0", "trigger", "", "1"),
    ]
    assert cells(own[:1], "awake_hours", "asleep_hours", "simulated") == [("3.0", "2.0", "1")]
    assert float(own[0]["awake_cough_rate_high"]) < float(own[0]["asleep_cough_rate_low"])
    assert {own[1][name] for name in own[1] if "cough" in name or "sneeze" in name} == {""}
    assert own[2]["asleep_cough_rate"] == "" != own[2]["awake_cough_rate"]
    assert ["trigger mode" in day["warnings"] for day in own] == [False, False, True]
    assert own[2]["treatment"] == '\'=HYPERLINK("x")'
    assert "private" not in response.text
    assert (empty["wearer_id"], empty["coughs"]) == ("wearer-02", "")
    with diary.database.read() as session:
        audited = [(entry.wearer_id, entry.action) for entry in list_entries(session, limit=9)]
    assert sorted(audited) == [(f"wearer-0{n}", "export study days") for n in (1, 2)]


def test_a_long_history_is_whole_and_a_stray_date_adds_one_row(diary, clinician):
    for start in ("1970-01-01T08:00Z", "2025-01-01T08:00Z", "2025-12-01T08:00Z"):
        diary.monitor(start, 1)
    diary.monitor("2026-02-01T23:00Z", 1)
    diary.monitor("2999-01-01T08:00Z", 1)
    get = clinician("wearer-01")
    dates = [row["date"] for row in rows(get("/v1/study/days.csv"))]
    assert dates == ["1970-01-01", *(str(date(2025, 1, 1) + timedelta(n)) for n in range(397))]
    some = rows(get("/v1/study/days.csv", first="2025-12-01", last="2026-01-31"))
    assert cells(some, "date") == [("2025-12-01",)]
    assert get("/v1/study/days.csv", first="2026-01-02", last="2026-01-01").status_code == 400


def test_the_daily_table_has_the_summarys_figures(diary, clinician):
    diary.set(time_zone="America/Santiago")  # 7 September 2025 began at 01:00 there.
    diary.monitor("2025-09-07T08:00-03:00", 3)
    diary.hear("2025-09-07T08:10-03:00", *["cough"] * 20, "sneeze")
    span = {"since": "2025-09-06T00:00-04:00", "until": "2025-09-08T12:00-03:00"}
    table = rows(clinician("wearer-01")("/v1/wearers/wearer-01/days.csv", **span, confidence=0.8))
    assert cells(table, "whole_day") == [("1",), ("1",), ("0",)]
    expected = diary.summary(**span, confidence=0.8).days[1].cough_rate_estimate[:3]
    for name in ("cough_rate", "awake_cough_rate"):
        found = [float(table[1][name + end]) for end in ("", "_low", "_high")]
        assert found == pytest.approx(expected, rel=1e-5)


def test_each_treatment_has_its_change_or_a_reason(diary, new_diary, clinician):
    for day in range(1, 16):
        diary.monitor(f"2026-03-{day:02}T08:00Z", 12)
        coughs = (150 if day < 8 else 40) + day
        diary.add(
            *(diary.event(f"2026-03-{day:02}T08:00Z", after_s=200 * n) for n in range(coughs))
        )
    mark(diary, date(2026, 3, 8), "-5 mg")
    mark(diary, date(2026, 6, 1), "placebo")  # long after the monitoring ended
    mark(diary, datetime.now(UTC).date() + timedelta(30), "planned")
    new_diary("wearer-02")
    response = clinician("wearer-01", "wearer-02")("/v1/study/changes.csv")
    fell, *unanswered = rows(response)
    assert cells([fell], "treatment", "response", "reason", "after_last") == [
        ("'-5 mg", "shown", "", "2026-03-15")
    ]
    assert float(fell["change_low"]) < float(fell["change"]) < float(fell["change_high"]) < -0.3
    assert f",{fell['change']}," in response.text
    assert [row["treatment"] for row in unanswered] == ["placebo", "planned", ""]
    assert all(row["reason"] and not row["change"] for row in unanswered)


def test_a_brief_day_keeps_its_rate_and_is_flagged_in_each_export(diary, clinician):
    diary.monitor("2026-03-01T08:00Z", 0.02)
    diary.hear("2026-03-01T08:00Z", *["cough"] * 5)
    diary.monitor("2026-03-02T08:00Z", 0.25)
    get, path = clinician("wearer-01"), "/v1/wearers/wearer-01"
    span = {"since": "2026-03-01T00:00Z", "until": "2026-03-03T00:00Z"}
    table = rows(get(f"{path}/days.csv", **span))
    assert cells(table, "too_little_monitoring") == [("1",), ("0",)]
    assert float(table[0]["cough_rate"]) > 100
    days = get(f"{path}/summary", **span).json["days"]
    assert [day["too_little_monitoring"] for day in days] == [True, False]
    assert get(f"{path}/transaction.fhir.json", **span).text.count("too little for a rate") == 2
