"""Every route against every role. A new route fails here until it has a row."""

from uuid import uuid4

import sqlalchemy as sa

from coughsure.cp_service.store.tables import AuditEntry, Role
from coughsure.cp_service.worker.recordings import score_next

CALLERS = ("nobody", "stranger", "device", "other", "unassigned", "wearer", "clinician", "admin")
W = "/v1/wearers/{wearer_id}"
R = W + "/recordings/{recording_id}"


def only(status, *callers):
    return tuple(status if by in callers else 403 for by in CALLERS[2:])


READERS = (403, 404, 404, 200, 200, 200)
SENDERS = (200, 404, 404, 200, 200, 200)
PEOPLE = only(200, *CALLERS[3:])
# For the callers with a live token. A 400 is a caller let through with a body that does not fit.
STATUSES = {
    ("post", "/v1/predict"): only(200, *CALLERS),
    ("put", "/v1/clips/{clip_id}"): only(200, "device"),
    ("put", "/v1/intervals/{interval_id}"): only(400, "device"),
    ("put", "/v1/event-batches/{batch_id}"): only(400, "device"),
    ("get", "/metrics"): only(200, "admin"),
    ("get", "/v1/audit"): only(200, "admin"),
    ("get", "/v1/tokens"): only(200, "admin"),
    ("post", "/v1/tokens"): only(400, "admin"),
    ("put", "/v1/tokens/{token_id}/wearers/{wearer_id}"): only(200, "admin"),
    ("delete", "/v1/tokens/{token_id}/wearers/{wearer_id}"): only(200, "admin"),
    ("delete", "/v1/tokens/{token_id}"): only(200, "admin"),
    ("get", "/v1/wearers"): PEOPLE,
    ("post", "/v1/wearers"): only(400, "admin"),
    ("get", W): READERS,
    ("patch", W): READERS,
    ("get", f"{W}/predictions"): READERS,
    ("get", f"{W}/events"): READERS,
    ("get", f"{W}/holdings"): READERS,
    ("get", f"{W}/marks"): READERS,
    ("post", f"{W}/marks"): only(400, "unassigned", "clinician", "admin"),
    ("delete", W + "/marks/{mark_id}"): only(404, "unassigned", "clinician", "admin"),
    ("patch", W + "/marks/{mark_id}"): only(404, "unassigned", "clinician", "admin"),
    ("get", f"{W}/treatments"): READERS,
    ("put", W + "/visit-severities/{day}"): only(400, "unassigned", "clinician", "admin"),
    ("delete", W + "/visit-severities/{day}"): (403, 403, 404, 403, 204, 204),
    ("get", f"{W}/severities"): READERS,
    ("put", W + "/severities/{day}"): only(400, "other", "wearer"),
    ("delete", W + "/severities/{day}"): (403, 404, 403, 204, 403, 403),
    ("get", f"{W}/audit"): READERS,
    ("get", f"{W}/summary"): READERS,
    ("get", f"{W}/comparison"): READERS,
    ("get", f"{W}/export.csv"): READERS,
    ("get", f"{W}/export.fhir.json"): READERS,
    ("get", f"{W}/export.zip"): READERS,
    ("get", f"{W}/days.csv"): READERS,
    ("get", f"{W}/transaction.fhir.json"): READERS,
    ("get", "/v1/study/days.csv"): only(200, "unassigned", "clinician", "admin"),
    ("get", "/v1/study/changes.csv"): only(200, "unassigned", "clinician", "admin"),
    ("get", W + "/clips/{clip_id}/audio"): READERS,
    ("get", W + "/events/{event_id}/spectrogram.png"): READERS,
    ("get", W + "/events/{event_id}/audio"): READERS,
    ("get", W + "/events/{event_id}/audio.png"): READERS,
    ("post", "/v1/reviews/draw-sound"): (403, 403, 404, 403, 200, 200),
    ("put", W + "/events/{event_id}/review"): (403, 403, 404, 403, 200, 200),
    ("post", "/v1/reviews/draw"): (403, 403, 404, 403, 200, 200),
    ("get", "/v1/reviews/coverage"): only(200, "unassigned", "clinician", "admin"),
    ("put", W + "/clips/{clip_id}/review"): (403, 403, 404, 403, 200, 200),
    ("post", f"{W}/pairing-codes"): (403, 404, 404, 201, 201, 201),
    ("put", W + "/clips/{clip_id}"): (403, 404, 403, 200, 403, 403),
    ("put", f"{W}/enrolment"): (403, 403, 404, 403, 400, 400),  # One cough is too few.
    ("delete", f"{W}/enrolment"): (403, 403, 404, 403, 200, 200),
    ("put", R): SENDERS,
    ("put", f"{R}/pieces"): SENDERS,
    ("patch", R): SENDERS,
    ("get", R): SENDERS,
    ("put", f"{R}/start"): SENDERS,
    ("put", f"{R}/length"): (400,) * 6,
    ("delete", R): (204, 404, 404, 204, 204, 204),
    ("delete", f"{W}/data"): (403, 404, 403, 200, 403, 200),
}
OPEN = {("get", "/healthz"): 200, ("get", "/readyz"): 200, ("post", "/v1/pair"): 400}


def logged(service):
    with service.database.read() as session:
        query = sa.select(AuditEntry.actor).filter_by(wearer_id="wearer-01")
        return list(session.scalars(query.order_by(AuditEntry.id)))


def test_every_route_against_every_role(service, model, cough):
    service.add_token("other", Role.WEARER, "wearer-02")
    service.add_token("unassigned", Role.CLINICIAN, "wearer-02")
    service.call("PATCH", "/v1/wearers/wearer-01", {"keep_audio_days": 1}, by="wearer")
    ids = dict.fromkeys(("clip_id", "interval_id", "batch_id", "recording_id"), uuid4())
    ids.update(mark_id=uuid4(), day="2026-03-01")
    start = "2026-03-02T08:00Z"
    service.call("PUT", f"{R.format(wearer_id='wearer-01', **ids)}?started_at={start}", cough)
    score_next(service.database, model)
    service.upload(cough, clip_id=ids["clip_id"])
    spare = service.call("POST", "/v1/tokens", {"role": "clinician", "name": "c"}, by="admin")[1]
    events = [event for event in service.events()["items"] if event["clip_id"]]
    ids.update(wearer_id="wearer-01", token_id=spare["id"], event_id=events[0]["event_id"])

    paths = service.call("GET", "/v1/openapi.json", by="nobody")[1]["paths"]
    expected = {route: (401, 401, *statuses) for route, statuses in STATUSES.items()}
    expected |= {route: (status,) * len(CALLERS) for route, status in OPEN.items()}
    assert {(method, path) for path in paths for method in paths[path]} == set(expected)

    for (method, route), statuses in expected.items():
        operation, path = paths[route][method], route.format(**ids)
        takes = operation.get("requestBody", {}).get("content", {})
        body = cough if "application/octet-stream" in takes else {} if takes else None
        if route.endswith("{event_id}/review"):
            body = {"label": "cough"}
        if route.endswith("{clip_id}/review"):
            body = {"label": "cough", "event_labels": {str(e["event_id"]): "cough" for e in events}}
        if any(field["name"] == "recorded_at" for field in operation["parameters"]):
            path += "?recorded_at=2026-03-01T08:00Z"
        if route.endswith("/comparison"):
            path += "?before=2026-03-01/2026-03-07&after=2026-03-09/2026-03-15"
        if route.startswith(R):
            path += f"?started_at={start}&offset=0&size={len(cough)}"
            body = {"started_at": start} if "application/json" in takes else body
        for by, status in zip(CALLERS, statuses, strict=True):
            if (method, route) == ("delete", R):  # Each caller finds it there.
                service.call("PUT", path, cough)
            before = len(logged(service))
            response, _ = service.send(method.upper(), path, body, by=by)
            assert response.status == status, (method, route, by)
            if method == "get" and route.startswith(W):
                saw_results = status == 200 and by != "device"
                assert logged(service)[before:] == [f"{by} ({by})"] * saw_results, (route, by)


def test_lists_show_only_the_callers_wearers(service):
    service.add_token("other", Role.WEARER, "wearer-02")
    for by, seen in {"other": ["wearer-02"], "clinician": ["wearer-01"]}.items():
        assert [row["id"] for row in service.call("GET", "/v1/wearers", by=by)[1]["items"]] == seen


def test_assignment_takes_effect_at_once(service):
    new = service.call("POST", "/v1/tokens", {"role": "clinician", "name": "c"}, by="admin")[1]
    service.tokens["new"] = new["token"]
    for method, status in (("PUT", 200), ("DELETE", 404)):
        service.call(method, f"/v1/tokens/{new['id']}/wearers/wearer-01", by="admin")
        assert service.call("GET", "/v1/wearers/wearer-01", by="new")[0] == status
