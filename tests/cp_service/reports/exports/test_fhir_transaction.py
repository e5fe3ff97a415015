"""Imports into a mock that keeps FHIR's rules for transactions. It is no real FHIR server."""

import json
import re
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from threading import Thread
from urllib.parse import parse_qs, quote

import pytest
from fhir.resources.R4B.bundle import Bundle
from werkzeug import Request, Response
from werkzeug.serving import make_server

SPAN = {"since": "2026-03-01T00:00Z", "until": "2026-03-03T00:00Z"}
TOKEN = re.compile(r"((?:\\.|[^\\|,$])+)\|((?:\\.|[^\\|,$])+)")


class MockServer:
    def __init__(self):
        self.resources = {}

    def matches(self, kind, query):
        (token,) = parse_qs(query, strict_parsing=True)["identifier"]
        system, value = (re.sub(r"\\(.)", r"\1", part) for part in TOKEN.fullmatch(token).groups())
        return [
            place
            for place, own in self.resources.items()
            if own["resourceType"] == kind
            and {"system": system, "value": value} in own["identifier"]
        ]

    def answer(self, request):
        assert Bundle.model_validate_json(request.data).type == "transaction"
        places, written = {}, {}
        for entry in json.loads(request.data)["entry"]:
            asked = entry["request"]
            kind, _, query = asked["url"].partition("?")
            is_update = asked["method"] == "PUT"
            found = self.matches(kind, query if is_update else asked["ifNoneExist"])
            if len(found) > 1:
                return Response(status=412)
            place = found[0] if found else f"{kind}/{len(self.resources) + len(written)}"
            if entry["fullUrl"] in places or place in places.values():
                return Response(status=400)
            places[entry["fullUrl"]] = place
            if is_update or not found:
                written[place] = entry["resource"]
        for resource in written.values():
            if subject := resource.get("subject"):
                subject["reference"] = places[subject["reference"]]
        self.resources |= written
        return Response()

    def load(self, response):
        assert response.status_code == 200, response.text
        with closing(HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("POST", "/", response.data, {"Content-Type": response.mimetype})
            assert connection.getresponse().status == 200

    def coughs(self):
        observations = (own for own in self.resources.values() if "code" in own)
        return [own for own in observations if own["code"]["coding"][0]["code"] == "cough-rate"]


@pytest.fixture
def server():
    mock = MockServer()
    http = make_server("127.0.0.1", 0, Request.application(mock.answer))
    mock.port = http.port
    Thread(target=http.serve_forever, args=(0.01,)).start()
    yield mock
    http.shutdown()
    http.server_close()


@pytest.fixture
def export(diary, clinician):
    diary.monitor("2026-03-01T08:00Z", 8)
    diary.hear("2026-03-01T08:10Z", *["cough"] * 30)
    get = clinician("wearer-01")
    return lambda **query: get("/v1/wearers/wearer-01/transaction.fhir.json", **SPAN | query)


def test_importing_again_adds_nothing_whatever_was_asked(server, export, diary):
    server.load(export())
    first = dict(server.resources)
    server.load(export())
    assert server.resources == first
    assert len(first) == 5
    heard, unknown = server.coughs()
    assert first[heard["subject"]["reference"]]["identifier"][0]["value"] == "wearer-01"
    assert heard["status"] == "final"
    assert heard["effectivePeriod"]["end"] == "2026-03-01T23:59:59.999+00:00"
    rate = diary.summary(**SPAN).days[0].cough_rate_estimate.estimate
    assert heard["valueQuantity"]["value"] == pytest.approx(rate, abs=1e-4)
    assert "dataAbsentReason" in unknown
    assert "valueQuantity" not in unknown

    diary.hear("2026-03-01T09:10Z", *["cough"] * 30)
    server.load(export(until="2026-03-02T00:00Z", confidence=0.8))
    assert server.resources.keys() == first.keys()
    assert server.coughs()[0]["valueQuantity"]["value"] > rate + 1


def test_a_whole_day_replaces_a_cut_one_and_never_the_reverse(server, export):
    cuts = [export(since="2026-03-01T12:00Z"), export(until="2026-03-01T12:00Z")]
    server.load(cuts[0])
    assert [own["status"] for own in server.coughs()] == ["preliminary", "final"]
    server.load(export())
    whole = dict(server.resources)
    assert [own["status"] for own in server.coughs()] == ["final", "final"]
    for cut in cuts:
        server.load(cut)
    assert server.resources == whole


def test_today_is_preliminary_and_the_future_is_left_out(server, export):
    now = datetime.now(UTC)
    later = (now + timedelta(days=3)).isoformat()
    server.load(export(since=(now + timedelta(days=1)).isoformat(), until=later))
    assert list(server.resources) == ["Patient/0"]
    server.load(export(since=f"{now.date()}T00:00Z", until=later))
    today = server.coughs()[-1]
    assert today["status"] == "preliminary"
    assert datetime.fromisoformat(today["effectivePeriod"]["end"]) < datetime.now(UTC)


def test_a_day_is_preliminary_until_the_device_has_synced_past_it(server, export, diary):
    diary.set(last_sync_at=datetime(2026, 3, 2, 9, tzinfo=UTC))
    server.load(export())
    assert [own["status"] for own in server.coughs()] == ["final", "preliminary"]


def test_a_known_patient_is_found_by_any_id_and_left_unchanged(server, new_diary, clinician):
    wearer_id, system = "a,b|c\\$ &é+#", "https://example.org/patients"
    new_diary(wearer_id)
    known = {"resourceType": "Patient", "identifier": [{"system": system, "value": wearer_id}]}
    server.resources["Patient/known"] = known | {"gender": "other"}
    get, path = clinician(wearer_id), f"/v1/wearers/{quote(wearer_id)}/transaction.fhir.json"
    server.load(get(path, **SPAN, patient_system=system))
    assert server.resources["Patient/known"] == known | {"gender": "other"}
    assert {own["subject"]["reference"] for own in server.coughs()} == {"Patient/known"}
    assert get(path, patient_system="no uri").status_code == 400
