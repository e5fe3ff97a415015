import csv
import json
from io import StringIO
from uuid import uuid4

import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.store.checking.reviews import CANNOT_TELL, label_sound
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Event, Role
from coughsure.cp_service.web.app import create_app

SPAN = {"since": "2026-03-01T00:00Z", "until": "2026-03-03T00:00Z"}


def add_run(diary, time, *kinds):
    """Sounds 1.5 s apart, in sets that hold no cough. Each kind is what one counts as."""
    events = [diary.event(time, "other", 1.5 * place) for place in range(len(kinds))]
    for event, kind in zip(events, kinds, strict=True):
        event.counted_as = kind
    with diary.database.write() as session:
        session.add_all(events)
        session.flush()
        return [event.id for event in events]


@pytest.mark.both_databases
def test_bouts_follow_each_correction_and_leave_the_sets_alone(diary):
    diary.monitor("2026-03-01T08:00Z", 1)
    ids = add_run(diary, "2026-03-01T08:10Z", "cough", "cough", None, "cough", "cough")

    def after(place, label):
        with diary.database.write() as session:
            label_sound(session, session.get(Event, ids[place]), label, "clinician")
        total = diary.summary(*SPAN.values()).total
        assert total.coughs == total.bouts == (0, 0)
        return total.cough_estimate.counted, total.bouts_counted

    assert after(0, CANNOT_TELL) == (4, 2)
    assert after(2, "cough") == (5, 1)
    assert after(2, None) == (4, 2)
    assert after(0, "other") == (3, 1)
    assert after(4, "sneeze") == (2, 0)


def test_a_bout_counts_once_where_it_starts_and_only_in_monitored_time(diary):
    diary.monitor("2026-03-01T23:00Z", 2)
    add_run(diary, "2026-03-01T23:59:58Z", *["cough"] * 4)
    add_run(diary, "2026-03-02T09:00Z", "cough", "cough")
    for confidence in (0.5, 0.99):
        summary = diary.summary(*SPAN.values(), confidence)
        assert [day.bouts_counted for day in summary.days] == [1, 0]
        assert (summary.night.bouts_counted, summary.day.bouts_counted) == (1, 0)


def test_a_clip_and_detect_give_the_same_numbers(diary, shipped_model, data, tmp_path):
    recording, saved = data / "mishaps" / "intact.m4a", tmp_path / "summary.json"
    assert main(["detect", str(recording), "--summary-json", str(saved)]) == 0
    (detected,) = json.loads(saved.read_text())
    with diary.database.write() as session:
        device, wearer = (
            {"Authorization": f"Bearer {create_token(session, role, 'test', [diary.wearer_id])}"}
            for role in (Role.DEVICE, Role.WEARER)
        )
    client = create_app(diary.database, shipped_model).test_client()
    path = f"/v1/clips/{uuid4()}?recorded_at=2026-03-01T08:00:00Z"
    assert client.put(path, data=recording.read_bytes(), headers=device).status_code == 201
    timeline = client.get(f"/v1/wearers/{diary.wearer_id}/predictions", headers=wearer)
    (clip,) = timeline.json["items"]
    assert clip["estimates"]["cough"] == detected["coughs"]
    assert len(clip["bouts"]["counted"]) == detected["bouts"] == 3


def test_every_export_has_the_counted_bouts_after_its_other_columns(diary, clinician):
    diary.monitor("2026-03-01T08:00Z", 1)
    add_run(diary, "2026-03-01T08:10Z", "cough", "cough", "sneeze", None, "cough", "cough")
    download = clinician(diary.wearer_id)

    def get(route, **query):
        return download(f"/v1/wearers/{diary.wearer_id}/{route}", **SPAN, **query)

    assert get("summary").json["total"]["bouts_counted"] == 2
    assert get("summary", bout_gap=5).json["total"]["bouts_counted"] == 1
    for table in (get("export.csv", per="day"), get("days.csv")):
        day, unmonitored = csv.DictReader(StringIO(table.text))
        names = ["coughs_counted", "sneezes_counted", "bouts_counted"]
        assert [(day[name], unmonitored[name]) for name in names] == [(n, "") for n in "412"]
        assert list(day).index("bouts_counted") > list(day).index("coughs_possible")
    for route, first in (("export.fhir.json", 0), ("transaction.fhir.json", 1)):
        coughs = json.loads(get(route).text)["entry"][first]["resource"]
        assert {
            part["code"]["coding"][0]["code"]: part["valueQuantity"]["value"]
            for part in coughs["component"][-2:]
        } == {"cough-count-counted": 4, "bouts-counted": 2}
