"""For each release, a client written against it, which calls every route."""

import re
from datetime import UTC, datetime
from io import BytesIO
from uuid import uuid4

from .interface import route_name
from .release import FIRST, SECOND

WEARER = "/v1/wearers/wearer-01"
_PAGE = "/wearers/wearer-01"
DAY = "since=2026-03-01T00:00:00Z&until=2026-03-02T00:00:00Z"
RECORDING = f"{WEARER}/recordings/00000000-0000-4000-8000-000000000001"
WAITING_RECORDING = f"{WEARER}/recordings/00000000-0000-4000-8000-000000000002"
HISTORY = (
    f"{WEARER}/predictions",
    f"{WEARER}/events",
    f"{WEARER}/summary?{DAY}",
    f"{WEARER}/holdings",
)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def read_history(app, tokens, paths):
    client = app.test_client()
    return {path: client.get(path, headers=bearer(tokens["clinician"])).json for path in paths}


class Tour:
    """Keeps in `answers` each route's status, media type and the fields of its JSON or CSV."""

    history = HISTORY

    def __init__(self, app, tokens):
        self.app, self.tokens, self.client = app, tokens, app.test_client()
        self.answers = {}

    def call(self, method, path, by=None, **request):
        headers = request.pop("headers", {}) | (bearer(self.tokens[by]) if by else {})
        reply = self.client.open(path, method=method, headers=headers, buffered=True, **request)
        assert reply.status_code < 400, (method, path, reply.text)
        rule, _ = self.app.url_map.bind("").match(path.partition("?")[0], method, return_rule=True)
        facts = {f"status {reply.status_code}", reply.mimetype}
        if reply.mimetype == "text/csv":
            header = reply.text.lstrip("\ufeff").splitlines()[0]
            facts |= {f"column {name}" for name in header.split(",")}
        elif reply.is_json and reply.data and "openapi" not in path:
            facts |= set(_fields(reply.json))
        self.answers[route_name(method, rule)] = sorted(facts)
        return reply

    def everywhere(self, stored):
        cough, coughs = ((stored / name).read_bytes() for name in ("cough.wav", "coughs.wav"))
        self._read()
        clip = self._upload(cough, coughs, stored / "spool")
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
            *("/v1/wearers", "/v1/tokens", "/v1/audit", WEARER, f"{WEARER}/audit"),
            *self.history,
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
            self.call("GET", f"{_PAGE}{page}")
        for page in ("/", "/wearers", "/review", "/admin", "/admin/audit"):
            self.call("GET", page)
        heard = dict.fromkeys(["label", *self.drawn["events"]], "cough")
        self.submit(f"/review/{self.drawn['clip_id']}", wearer="wearer-01", **heard)
        self.submit("/admin/wearers", wearer_id="wearer-03", time_zone="UTC")
        self.submit("/admin/tokens", role="clinician", name="locum", wearer_id="")
        locum = self.call("GET", "/v1/tokens", "admin").json["items"][-1]["id"]
        for action in ("assign", "unassign", "revoke"):
            self.submit(f"/admin/tokens/{locum}/{action}", wearer_id="wearer-03")
        self.submit("/sign-out")
        self.sign_in("wearer")
        self.call("GET", "/me")
        self.submit("/me/settings", time_zone="UTC", keep_audio_days="")
        self.submit("/me/pairing-code")
        self.submit("/me/delete", confirm="delete")

    def sign_in(self, role):
        self._read_form("/sign-in")
        self.submit("/sign-in", token=self.tokens[role])
        self._read_form("/accuracy")

    def _read_form(self, page):
        inputs = r'name="(\w*csrf\w*)" value="([^"]*)"'
        self.hidden = dict(re.findall(inputs, self.call("GET", page).text))

    def submit(self, path, **form):
        reply = self.call("POST", path, data=self.hidden | form)
        assert reply.location != "/sign-in" or path == "/sign-out", f"{path} wants a sign-in"
        return reply


class SecondTour(Tour):
    """Adds long recordings, the diary, sound reviews, invitations and recalibration."""

    history = (
        *HISTORY,
        *(RECORDING, WAITING_RECORDING, f"{WEARER}/marks", f"{WEARER}/severities"),
        f"{WEARER}/comparison?before=2026-02-22/2026-02-28&after=2026-03-01/2026-03-07",
        "/v1/reviews/coverage",
    )

    def everywhere(self, stored):
        self.sign_in("admin")
        self._export()
        self._recalibrate()
        self._record((stored / "cough.wav").read_bytes())
        self._review_sounds()
        self._enrol((stored / "coughs.wav").read_bytes())
        self._invite()
        self._keep_diary()
        super().everywhere(stored)
        self.sign_in("admin")
        self.call("GET", f"{_PAGE}/delete")
        self.submit(f"{_PAGE}/delete", confirm="delete")
        return self.answers

    def recalibrate(self):
        """Make a recalibration from the reviews, and put it into use."""
        made = self.submit("/admin/recalibration").location
        self.call("GET", made)
        self.submit(f"{made}/use")

    def _export(self):
        for path in (
            *(f"{WEARER}/days.csv?{DAY}", f"{WEARER}/transaction.fhir.json?{DAY}"),
            *("/v1/study/days.csv?first=2026-03-01&last=2026-03-02", "/v1/study/changes.csv"),
        ):
            self.call("GET", path, "clinician")

    def _recalibrate(self):
        self.call("GET", "/admin/recalibration")
        self.recalibrate()
        self.submit("/admin/recalibration/back")

    def _record(self, sound):
        start = {"started_at": "2026-03-03T08:00:00Z"}
        whole = f"{WEARER}/recordings/{uuid4()}"
        self.call("PUT", whole, "device", data=sound, query_string=start)
        confirmed, by_form, discarded = ids = [uuid4() for _ in range(3)]
        for each in ids:
            path = f"{WEARER}/recordings/{each}/pieces?size={len(sound)}&offset=0"
            self.call("PUT", path, "clinician", data=sound)
        self.call("PATCH", f"{WEARER}/recordings/{confirmed}", "clinician", json=start)
        self.call("GET", f"{_PAGE}/recordings")
        self.submit(f"{_PAGE}/recordings/{by_form}/start", started_at="2026-03-03T10:00")
        self.call("GET", f"{_PAGE}/recordings/{discarded}/discard")
        self.submit(f"{_PAGE}/recordings/{discarded}/discard")

    def _review_sounds(self):
        event = self.call("POST", "/v1/reviews/draw-sound", "clinician").json["event_id"]
        for form in ("audio", "audio.png"):
            self.call("GET", f"{WEARER}/events/{event}/{form}", "clinician")
        self.call("PUT", f"{WEARER}/events/{event}/review", "clinician", json={"label": "cough"})
        self.call("GET", f"{_PAGE}/review/{event}")
        self.submit(f"{_PAGE}/review/{event}", label="other")

    def _enrol(self, coughs):
        for page in ("enrolment", "enrolment/delete"):
            self.call("GET", f"{_PAGE}/{page}")
        self.submit(f"{_PAGE}/enrolment", audio=(BytesIO(coughs), "coughs.wav"))
        self.submit(f"{_PAGE}/enrolment/delete")

    def _invite(self):
        for page in ("/invite", "/join", "/recorder", "/recorder/files"):
            self.call("GET", page)
        self.call("GET", "/recorder/service-worker.js")
        self.submit("/invite/new", wearer_id="invited", time_zone="UTC")
        page = self.submit("/invite/again", wearer_id="invited").text
        secret = re.search(r"/join#([\w-]+)", page)[1]
        self.call("POST", "/join/check", data={"secret": secret})
        self.call("POST", "/join", data={"secret": secret, "agree": "true"})
        phone = self.call("GET", "/v1/tokens", "admin").json["items"][-1]["id"]
        self.call("GET", f"/admin/tokens/{phone}/revoke")

    def _keep_diary(self):
        notes = [{"day": "2026-03-02", "kind": "note", "text": text} for text in ("one", "two")]
        ids = [self.call("POST", f"{WEARER}/marks", "admin", json=n).json["id"] for n in notes]
        self.call("DELETE", f"{WEARER}/marks/{ids[0]}", "clinician")
        self.submit(f"{_PAGE}/diary/marks/{ids[1]}/remove")
        self.submit(f"{_PAGE}/diary/marks", **notes[0])
        self.call("PUT", f"{WEARER}/severities/2026-03-02", "wearer", json={"score": 30})
        self.call("DELETE", f"{WEARER}/severities/2026-03-02", "wearer")
        self.sign_in("wearer")
        self.call("GET", f"{_PAGE}/diary")
        self.submit(f"{_PAGE}/diary/severity", day="2026-03-02", score=20)
        self.submit(f"{_PAGE}/diary/sleep", sleep_from=22, sleep_until=6)


TOURS = {FIRST: Tour, SECOND: SecondTour}


def _fields(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _fields(item, f"{path}[]")
    elif isinstance(value, dict):
        for name, item in value.items():
            if not name.isdecimal():  # an id
                yield f"{path}.{name}"
                yield from _fields(item, f"{path}.{name}")
