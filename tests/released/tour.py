"""A client written against the release, which calls every route."""

import re
from datetime import UTC, datetime
from uuid import uuid4

from .interface import route_name

WEARER = "/v1/wearers/wearer-01"
DAY = "since=2026-03-01T00:00:00Z&until=2026-03-02T00:00:00Z"
HISTORY = (
    f"{WEARER}/predictions",
    f"{WEARER}/events",
    f"{WEARER}/summary?{DAY}",
    f"{WEARER}/holdings",
)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def read_history(app, tokens):
    client = app.test_client()
    return {path: client.get(path, headers=bearer(tokens["clinician"])).json for path in HISTORY}


class Tour:
    """Keeps in `answers` each route's status, media type and the fields of its JSON or CSV."""

    def __init__(self, app, tokens):
        self.app, self.tokens, self.client = app, tokens, app.test_client()
        self.answers = {}

    def call(self, method, path, by=None, **request):
        headers = bearer(self.tokens[by]) if by else {}
        reply = self.client.open(path, method=method, headers=headers, buffered=True, **request)
        assert reply.status_code < 400, (method, path, reply.text)
        rule, _ = self.app.url_map.bind("").match(path.partition("?")[0], method, return_rule=True)
        facts = {f"status {reply.status_code}", reply.mimetype}
        if reply.mimetype == "text/csv":
            header = reply.text.lstrip("\ufeff").splitlines()[0]
            facts |= {f"column {name}" for name in header.split(",")}
        elif reply.is_json and "openapi" not in path:
            facts |= set(_fields(reply.json))
        self.answers[route_name(method, rule)] = sorted(facts)
        return reply

    def everywhere(self, cough, coughs, spool):
        self._read()
        clip = self._upload(cough, coughs, spool)
        self._review(clip)
        self._administer()
        self._browse(clip)
        self.call("DELETE", f"{WEARER}/enrolment", "clinician")
        self.call("DELETE", f"{WEARER}/data", "wearer")
        return self.answers

    def _read(self):
        exports = [f"export.csv?{DAY}", f"export.fhir.json?{DAY}", "export.zip"]
        for path in (
            *("/healthz", "/readyz", "/metrics", "/v1/openapi.json", "/assets/style.css"),
            *("/v1/wearers", "/v1/tokens", "/v1/audit", WEARER, f"{WEARER}/audit", *HISTORY),
            *(f"{WEARER}/{export}" for export in exports),
        ):
            self.call("GET", path, "admin")

    def _upload(self, cough, coughs, spool):
        clip, now = uuid4(), {"recorded_at": datetime.now(UTC).isoformat()}
        code = self.call("POST", f"{WEARER}/pairing-codes", "clinician").json["code"]
        paired = self.call("POST", "/v1/pair", json={"code": code, "name": "second watch"})
        self.tokens = self.tokens | {"watch": paired.json["token"]}
        self.call("PATCH", WEARER, "wearer", json={"keep_audio_days": 7})
        self.call("PUT", f"{WEARER}/enrolment", "clinician", data=coughs)
        self.call("POST", "/v1/predict?confidence=0.8", "watch", data=cough)
        self.call("PUT", f"/v1/clips/{clip}", "watch", data=cough, query_string=now)
        self.call("PUT", f"{WEARER}/clips/{uuid4()}", "wearer", data=cough, query_string=now)
        for collection, suffix in (("intervals", "interval"), ("event-batches", "events")):
            body = min(spool.glob(f"pending/*.{suffix}")).read_bytes()
            path = f"/v1/{collection}/{uuid4()}"
            self.call("PUT", path, "watch", data=body, content_type="application/json")
        return clip

    def _review(self, clip):
        drawn = self.call("POST", "/v1/reviews/draw", "clinician").json
        heard = {"label": "cough", "event_labels": dict.fromkeys(drawn["events"], "cough")}
        self.call("PUT", f"{WEARER}/clips/{drawn['clip_id']}/review", "clinician", json=heard)
        self.call("GET", "/v1/reviews/coverage", "clinician")
        self.call("GET", f"{WEARER}/clips/{clip}/audio", "clinician")
        self.call("GET", f"{WEARER}/events/{min(drawn['events'])}/spectrogram.png", "clinician")
        self.drawn = drawn

    def _administer(self):
        self.call("POST", "/v1/wearers", "admin", json={"id": "wearer-02", "time_zone": "UTC"})
        nurse = {"role": "clinician", "name": "nurse", "wearers": []}
        token = f"/v1/tokens/{self.call('POST', '/v1/tokens', 'admin', json=nurse).json['id']}"
        self.call("PUT", f"{token}/wearers/wearer-02", "admin")
        self.call("DELETE", f"{token}/wearers/wearer-02", "admin")
        self.call("DELETE", token, "admin")

    def _browse(self, clip):
        self.sign_in("admin")
        for page in ("", "/report", "/day", f"/review/{clip}"):
            self.call("GET", f"/wearers/wearer-01{page}")
        for page in ("/", "/wearers", "/review", "/admin", "/admin/audit"):
            self.call("GET", page)
        heard = dict.fromkeys(["label", *self.drawn["events"]], "cough")
        self._submit(f"/review/{self.drawn['clip_id']}", wearer="wearer-01", **heard)
        self._submit("/admin/wearers", wearer_id="wearer-03", time_zone="UTC")
        self._submit("/admin/tokens", role="clinician", name="locum", wearer_id="")
        locum = self.call("GET", "/v1/tokens", "admin").json["items"][-1]["id"]
        for action in ("assign", "unassign", "revoke"):
            self._submit(f"/admin/tokens/{locum}/{action}", wearer_id="wearer-03")
        self._submit("/sign-out")
        self.sign_in("wearer")
        self.call("GET", "/me")
        self._submit("/me/settings", time_zone="UTC", keep_audio_days="")
        self._submit("/me/pairing-code")
        self._submit("/me/delete", confirm="delete")

    def sign_in(self, role):
        self._read_form("/sign-in")
        self._submit("/sign-in", token=self.tokens[role])
        self._read_form("/accuracy")

    def _read_form(self, page):
        inputs = r'name="(\w*csrf\w*)" value="([^"]*)"'
        self.hidden = dict(re.findall(inputs, self.call("GET", page).text))

    def _submit(self, path, **form):
        reply = self.call("POST", path, data=self.hidden | form)
        assert reply.location != "/sign-in" or path == "/sign-out", f"{path} wants a sign-in"


def _fields(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for name, item in value.items():
            if not name.isdecimal():  # an id
                yield f"{path}.{name}"
                yield from _fields(item, f"{path}.{name}")
