"""The pages that change who has access and what is held, through the test client."""

import re
from contextlib import closing
from dataclasses import replace
from io import BytesIO
from uuid import uuid4

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.store.checking import recalibrations
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.store.sign_in import invitations
from coughsure.cp_service.store.tables import Role
from coughsure.cp_service.store.upkeep.backup import back_up, opened_backup
from coughsure.cp_service.web.app import create_app
from coughsure.cp_service.worker.model_in_use import model_in_use
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav

W = "/v1/wearers/wearer-01"
ENROLMENT, DELETION = "/wearers/wearer-01/enrolment", "/wearers/wearer-01/delete"
RECALIBRATION = "/admin/recalibration"


class Person:
    def __init__(self, service, who):
        self.client = service.app.test_client()
        self.client.post("/sign-in", data={"token": service.tokens[who]})
        self.csrf = re.search(r'"csrf-token" content="(\w+)"', self.get("/accuracy").text)[1]

    def get(self, path):
        return self.client.get(path)

    def post(self, path, **form):
        return self.client.post(path, data={"csrf_token": self.csrf, **form}, follow_redirects=True)


def held(service):
    return service.call("GET", f"{W}/holdings")[1]


def actions(service):
    return [entry["action"] for entry in service.call("GET", "/v1/audit", by="admin")[1]["items"]]


def test_each_page_admits_the_roles_that_its_route_does(service):
    service.add_token("other clinician", Role.CLINICIAN, "wearer-02")
    pages = [ENROLMENT, f"{ENROLMENT}/delete", DELETION, RECALIBRATION, "/admin/tokens/1/revoke"]
    posts = [*pages, f"{RECALIBRATION}/back", f"{RECALIBRATION}/{uuid4()}/use"]
    for who, statuses in {
        "admin": [200, 200, 200, 200, 200],
        "clinician": [200, 200, 403, 403, 403],
        "other clinician": [404, 404, 403, 403, 403],
        "wearer": [403, 403, 200, 403, 403],
    }.items():
        person = Person(service, who)
        assert [person.get(page).status_code for page in pages] == statuses
        assert {person.post(path, csrf_token="").status_code for path in posts} == {403}
        for path, status in zip(posts, [*statuses, *statuses[-2:]], strict=True):
            assert status == 200 or person.post(path).status_code == status
    assert person.post("/wearers/wearer-02/delete", confirm="delete").status_code == 404


def test_a_clinician_enrols_and_a_bad_file_leaves_the_enrolment(service, data):
    cough = (data / "odd-audio/clean.wav").read_bytes()
    clinician = Person(service, "clinician")

    def send(*files):
        return clinician.post(ENROLMENT, audio=[(BytesIO(file), "<b>.wav") for file in files])

    assert "too few coughs: found 1" in send(cough, cough, cough).text
    assert not held(service)["enrolled"]
    bouts = (data / "mishaps/intact.m4a").read_bytes()
    assert "Enrolled with 3 separate coughs" in send(bouts).text
    refused = send(cough, b"not audio")
    assert refused.status_code == 422
    assert "Nothing was changed: &lt;b&gt;.wav: " in refused.text
    clinician.get(f"{ENROLMENT}/delete")
    assert held(service)["enrolled"]
    assert "Not enrolled" in clinician.post(f"{ENROLMENT}/delete").text


def test_an_admin_deletes_only_after_confirming(service, cough):
    service.upload(cough)
    admin = Person(service, "admin")
    assert admin.post(DELETION, confirm="yes").status_code == 400
    assert held(service)["clips"] == 1
    assert "has been deleted" in admin.post(DELETION, confirm="delete").text
    assert held(service)["clips"] == 0


@pytest.mark.both_databases
def test_who_has_looked_leaves_out_the_wearers_own_visits_until_asked(service, cough):
    held(service)
    wearer = Person(service, "wearer")
    for _ in range(60):  # More than a page of them.
        service.call("GET", W, by="wearer")
    service.upload(cough)
    actors = re.findall(r"<td[^>]*>\w+ \((\w+)\)</td>", wearer.get("/me").text)
    assert actors == ["clinician"]
    assert "wearer (wearer)" in wearer.get("/me?log=whole").text


def test_phones_get_names_that_differ(service):
    for agent, name in (("(iPhone; Mac OS X)", ""), ("(iPhone)", " "), ("(Linux; Android)", "<i>")):
        with service.database.write() as session:
            secret = invitations.create_invitation(session, "wearer-01")
        form = {"secret": secret, "agree": "on", "name": name}
        service.app.test_client().post("/join", data=form, headers={"User-Agent": agent})
    listed = re.findall(r'<li class="name">(.*) <small>', Person(service, "wearer").get("/me").text)
    assert listed == ["device", "iPhone", "iPhone (2)", "&lt;i&gt;"]


def review_knocks_as_coughs(service, rng, count):
    review_as_coughs(service, [synthesise("knock", rng) for _ in range(count)])


def review_as_coughs(service, sounds):
    for samples in sounds:
        service.upload(encode_wav(samples))
        _, drawn = service.call("POST", "/v1/reviews/draw")
        heard = {"label": "cough", "event_labels": dict.fromkeys(drawn["events"], "cough")}
        service.call("PUT", f"{W}/clips/{drawn['clip_id']}/review", heard)


def test_a_recalibration_counts_copies_once_and_says_so(service):
    admin, rng = Person(service, "admin"), np.random.default_rng(0)
    service.call("PATCH", W, {"keep_audio_days": 1}, by="wearer")
    one, other = (synthesise("cough", rng) for _ in range(2))
    review_as_coughs(service, [one, one, one * 0.5, one * 0.3, other])
    page = admin.post(RECALIBRATION).text
    assert "3 reviews were left out" in page
    assert "2 reviewed, of the" in page
    service.call("PATCH", W, {"keep_audio_days": None}, by="wearer")
    assert "1 review was left out" in admin.post(RECALIBRATION).text


def test_single_sounds_of_copied_clips_count_once(service):
    service.call("PATCH", W, {"keep_audio_days": 1}, by="wearer")
    cough = np.pad(synthesise("cough", np.random.default_rng(0)), 8000)
    for gain in (1, 0.8, 0.6):
        service.upload(encode_wav(cough * gain))
    events = service.events()["items"]
    for _ in events:
        _, drawn = service.call("POST", "/v1/reviews/draw-sound")
        service.call("PUT", f"{W}/events/{drawn['event_id']}/review", {"label": "cough"})
    page = Person(service, "admin").post(RECALIBRATION).text
    assert f"{2 * len(events) // 3} reviews were left out" in page


@pytest.mark.both_databases
@pytest.mark.slow
def test_a_recalibration_from_review_to_retirement(service, model, database_url, cough, tmp_path):
    admin, rng = Person(service, "admin"), np.random.default_rng(0)
    service.call("PATCH", W, {"keep_audio_days": 1}, by="wearer")
    assert "Nothing was made" in admin.post(RECALIBRATION).text
    review_knocks_as_coughs(service, rng, 2)
    assert "2 reviewed, of the" in admin.post(RECALIBRATION).text
    review_knocks_as_coughs(service, rng, 28)

    shown = admin.post(RECALIBRATION)
    address = shown.request.path
    before, after = map(
        int, re.search(r"Covered</th><td>(\d+)%</td><td>(\d+)", shown.text).groups()
    )
    assert before < 50 < 80 < after
    assert re.search(r"Called clear</th>(<td>\d+</td>){2}", shown.text)
    assert admin.post(RECALIBRATION).request.path == address
    assert "left out" not in shown.text

    def scorers():
        return {event["model_id"] for event in service.events()["items"]}

    def served():
        return service.call("GET", "/healthz")[1]["model_id"]

    assert served() == model.model_id
    admin.post(f"{address}/use")
    site = model_in_use(service.database, model)
    assert served() == site.model_id != model.model_id
    assert scorers() == {model.events.model_id}
    service.upload(cough)
    assert scorers() == {model.events.model_id, site.events.model_id}
    assert main(["rescore", "--data-dir", str(service.data_dir)]) == 0
    assert scorers() == {site.events.model_id}

    service.call("DELETE", f"{W}/data", by="admin")
    back_up(service.database, tmp_path / "backup.zip")
    with (
        closing(open_database(service.data_dir, database_url)) as reopened,
        opened_backup(tmp_path / "backup.zip", tmp_path) as backup,
    ):
        for database in (reopened, backup):
            health = create_app(database, model).test_client().get("/healthz")
            assert health.json["model_id"] == site.model_id
    assert "wearer-01" not in repr((site.provenance, site.events.held_out, site.events.calibration))

    admin.post(f"{RECALIBRATION}/back")
    assert served() == model.model_id
    admin.post(f"{address}/use")

    other = replace(model, count_rules={})
    assert model_in_use(service.database, other) is other
    with service.database.write() as session:
        assert not recalibrations.retire_unless_of(session, model.fingerprint)
        assert recalibrations.retire_unless_of(session, other.fingerprint) == [site.model_id]
    assert served() == model.model_id
    verbs = [action.split()[0] for action in actions(service) if "recalibration" in action]
    assert verbs[::-1] == ["make", "put", "stop", "put", "stop"]
