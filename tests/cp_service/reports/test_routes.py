import csv
import json
from datetime import UTC, datetime, timedelta
from io import BytesIO, StringIO
from uuid import uuid4
from zipfile import ZipFile

import pytest
from fhir.resources.R4B.bundle import Bundle

from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.people.access import create_token
from coughsure.cp_service.store.tables import Base, Clip, EventFeatures, KeptAudio, Review, Role
from coughsure.cp_service.web.app import create_app

SPAN = {"since": "2026-03-01T00:00Z", "until": "2026-03-03T00:00Z"}


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture
def get(diary, model):
    diary.monitor("2026-03-01T08:00Z", 2)
    diary.hear("2026-03-01T08:10Z", "cough", "cough sneeze", "other")
    diary.hear("2026-03-02T08:10Z")
    with diary.database.write() as session:
        headers = {"Authorization": f"Bearer {create_token(session, Role.ADMIN, 'admin')}"}
    client = create_app(diary.database, model).test_client()

    def get(route, wearer_id="wearer-01", span=SPAN, **query):
        path = f"/v1/wearers/{wearer_id}/{route}"
        return client.get(path, query_string=span | query, headers=headers)

    return get


def rows(response):
    return list(csv.DictReader(StringIO(response.text)))


def test_the_summary_gives_null_for_an_unmonitored_rate(get, diary):
    diary.set(time_zone="Asia/Kolkata")
    summary = get("summary").json
    assert [day["cough_rate"] for day in summary["days"]] == [[0.5, 1], None, None]
    assert summary["days"][1]["start"] == "2026-03-02T00:00:00+05:30"
    assert summary["total"]["coughs"] == {"clear": 1, "possible": 2}
    assert summary["unmonitored_coughs"] == {"clear": 1, "possible": 1}
    assert "can lie outside the interval" in " ".join(summary["caveats"])


@pytest.mark.parametrize("route", ["summary", "export.csv", "export.fhir.json"])
def test_a_bad_query_is_refused_before_anything_is_sent(get, route):
    assert get(route, span={}).status_code == 200
    for query in (
        {"until": "0001-01-01T00:00Z"},
        {"until": "9999-12-31T23:59Z"},
        {"since": "2001-01-01T00:00Z"},
        {"confidence": "90"},
        {"bout_gap": "nan"},
    ):
        assert get(route, span=query).json["error"]["code"] == "bad_request"


def test_csv_lists_every_event_and_says_which_were_monitored(get, diary):
    diary.add(*(diary.event("2026-03-02T12:00Z", after_s=i) for i in range(1200)))
    table = rows(get("export.csv"))
    assert len(table) == 1204
    assert [(row["prediction_set"], row["monitored"]) for row in table[:4]] == [
        *[("cough", "1"), ("cough|sneeze", "1"), ("other", "1")],
        ("cough", "0"),
    ]


def test_csv_leaves_an_unmonitored_day_empty(get):
    days = rows(get("export.csv", per="day"))
    assert [(day["coughs_possible"], day["cough_rate_low"]) for day in days] == [
        ("2", "0.5"),
        ("", ""),
    ]
    assert [day["warnings"] for day in days] == ["", ""]


@pytest.mark.parametrize("per", ["event", "hour"])
def test_a_wearers_id_stays_text_in_cells_and_headers(get, new_diary, per):
    new_diary('=1+1";é').hear("2026-03-01T08:10Z")
    response = get("export.csv", '=1+1";é', per=per)
    assert rows(response)[0]["wearer_id"] == "'=1+1\";é"
    assert response.headers["Content-Disposition"].endswith(f"filename=coughsure-11e-{per}s.csv")


@pytest.mark.parametrize("simulated", [False, True])
def test_the_fhir_bundle_is_valid_and_gives_a_range_or_a_reason(get, diary, simulated):
    diary.set(simulated=simulated)
    bundle = Bundle.model_validate_json(get("export.fhir.json").text)
    coughs, sneezes, *unmonitored = (entry.resource for entry in bundle.entry)
    assert [coding.code for coding in coughs.code.coding] == ["cough-rate", "49727002"]
    assert (coughs.valueRange.low.value, coughs.valueRange.high.value) == (0.5, 1)
    assert (sneezes.valueRange.high.value, sneezes.valueRange.high.code) == (0.5, "/h")
    assert coughs.dataAbsentReason is None
    assert [(o.valueRange, o.dataAbsentReason.coding[0].code) for o in unmonitored] == [
        (None, "not-performed")
    ] * 2
    for resource in (bundle, coughs, *unmonitored):
        assert (resource.meta and resource.meta.security[0].code) == (
            "HTEST" if simulated else None
        )
    assert len(Bundle.model_validate_json(get("export.fhir.json", per="hour").text).entry) == 96


def keep_a_clip(diary, days):
    now, event = datetime.now(UTC), diary.event("2026-03-01T09:00Z")
    event.features = EventFeatures(feature_set="test", record=b"abc")
    scores = {"audio_sha256": "", "model_id": "model-a", "p_values": {}, "p_floors": {}}
    clip = Clip(id=uuid4(), wearer_id=diary.wearer_id, recorded_at=now, events=[event], **scores)
    diary.add(clip)
    kept = KeptAudio(clip_id=clip.id, expires_at=now + timedelta(days), wav=b"RIFF")
    diary.add(kept, Review(clip_id=clip.id, label="cough"))
    return clip.id


def test_the_zip_holds_every_table_of_this_wearer_alone(get, diary, new_diary):
    kept = keep_a_clip(diary, 1)
    keep_a_clip(diary, -1)
    keep_a_clip(new_diary("wearer-02"), 1)
    with ZipFile(BytesIO(get("export.zip", span={}).data)) as zipped:
        files = {name: zipped.read(name) for name in zipped.namelist()}
    tables = {
        name.removesuffix(".jsonl"): list(map(json.loads, content.splitlines()))
        for name, content in files.items()
        if name.endswith(".jsonl")
    }
    credentials = {"tokens", "assignments", "pairing_codes", "browser_sessions"}
    credentials |= {"phone_codes", "accounts"}
    audio, the_sites = {"kept_audio", "recording_pieces"}, {"recalibrations"}
    assert set(tables) == set(Base.metadata.tables) - credentials - audio - the_sites
    assert [len(tables[name]) for name in ("wearers", "events", "reviews")] == [1, 6, 2]
    assert [row["record"] for row in tables["event_features"]] == ["YWJj"] * 2
    assert [name for name in files if name.startswith("audio/")] == [f"audio/{kept}.wav"]
    assert not any(b"wearer-02" in content for content in files.values())
