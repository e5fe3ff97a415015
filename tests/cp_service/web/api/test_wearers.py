from urllib.parse import quote

import pytest

from coughsure.cp_service.store.tables import Role
from coughsure.features.decoding.audio import load_audio


def times(page):
    return [item["recorded_at"][11:16] for item in page["items"]]


def test_sets_are_formed_at_the_confidence_of_the_query(service, model, cough):
    _, receipt = service.upload(cough, at="2026-03-01T09:00:00%2B01:00")
    prediction = model.predict(load_audio(cough))
    clip = {"clip_id": receipt["id"], "recorded_at": "2026-03-01T08:00:00+00:00"}
    for confidence in (0.01, 0.9, 0.9999):
        (item,) = service.timeline(f"confidence={confidence}")["items"]
        assert item.items() >= (clip | prediction.answer(confidence)).items()


def test_timeline_is_ordered_filtered_and_paged(service, cough):
    for time in ("10:00:00Z", "13:00:00+05:00", "04:00:00-05:00"):
        service.upload(cough, at=f"2026-03-01T{time}")
    assert times(service.timeline("since=2026-03-01T09:00Z&until=2026-03-01T10:00Z")) == ["09:00"]
    first = service.timeline("limit=2")
    service.upload(cough, at="2026-03-01T07:00:00Z")
    second = service.timeline(f"limit=1&cursor={first['next_cursor']}")
    assert (times(first), times(second)) == (["08:00", "09:00"], ["10:00"])
    assert second["next_cursor"] is None


def test_clinician_sees_only_assigned_wearers(service, cough):
    wearer = "Zoë's <watch> 100%?"
    service.add_token(wearer, Role.DEVICE)
    service.upload(cough, by=wearer)
    path = f"/v1/wearers/{quote(wearer)}/predictions"
    assert len(service.call("GET", path, by="admin")[1]["items"]) == 1
    assert service.call("GET", path)[0] == 404
    assert service.call("GET", path) == service.call("GET", "/v1/wearers/unknown/predictions")
    assert [item["id"] for item in service.call("GET", "/v1/wearers")[1]["items"]] == ["wearer-01"]
    assert service.timeline()["items"] == []


def test_admin_pages_through_every_wearer(service):
    service.add_token("ward", Role.CLINICIAN, "wearer-03", "wearer-02")
    _, first = service.call("GET", "/v1/wearers?limit=2", by="admin")
    _, second = service.call("GET", f"/v1/wearers?cursor={first['next_cursor']}", by="admin")
    ids = [item["id"] for item in first["items"] + second["items"]]
    assert ids == ["wearer-01", "wearer-02", "wearer-03"]


@pytest.mark.parametrize(
    "query",
    [
        *(f"confidence={value}" for value in ("95", "0", "1", "nan", "high")),
        *(f"cursor={value}" for value in ("x", "eAp4", "eA", "%C3%A9")),
        "limit=0",
        "limit=1001",
        "since=yesterday",
    ],
)
def test_bad_parameter_is_named(service, query):
    status, reply = service.call("GET", f"/v1/wearers/wearer-01/predictions?{query}")
    assert (status, reply["error"]["code"]) == (400, "bad_request")
    assert reply["error"]["message"].startswith(query.partition("=")[0] + ": ")
