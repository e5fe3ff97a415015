"""A recorder that leaves out its quiet adds to no rate until its true length is stated."""

import json
from uuid import uuid4

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.worker.recordings import score_next
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav

W = "/v1/wearers/wearer-01"


@pytest.fixture
def path(service, data):
    path = f"{W}/recordings/{uuid4()}"
    content = (data / "recorders/voice-activated.flac").read_bytes()
    assert service.call("PUT", f"{path}?started_at=2026-03-01T22:00:00Z", content)[0] == 202
    return path


def total(service):
    summary = service.call("GET", f"{W}/summary?since=2026-03-01T00:00Z&until=2026-03-03T00:00Z")
    own = summary[1]["total"]
    return own["monitored_hours"], own["cough_estimate"] and own["cough_estimate"]["counted"]


def state(service, path, length_s):
    return service.call("PUT", f"{path}/length", {"true_length_s": length_s})


@pytest.mark.both_databases
def test_the_length_can_be_stated_after_scoring_and_taken_back(service, model, path):
    score_next(service.database, model)
    reply = service.call("GET", path)[1]
    assert (reply["result"]["estimates"]["cough"]["counted"], reply["monitored_s"]) == (6, 0)
    assert reply["quality"]["needs_true_length"]
    assert total(service) == (0, None)
    assert state(service, path, 7200)[1]["monitored_s"] == 7200
    assert total(service) == (2, 6)
    assert "less than the file's own" in state(service, path, 2)[1]["error"]["message"]
    assert total(service) == (2, 6)
    assert "cut out" in state(service, path, None)[1]["warnings"][0]
    assert total(service) == (0, None)


@pytest.mark.both_databases
def test_hours_that_a_cut_recording_covers_are_said_to_be_wrong(service, model, path):
    def is_warned(since, until):
        summary = service.call("GET", f"{W}/summary?since=2026-03-{since}Z&until=2026-03-{until}Z")
        return any("cut out its pauses" in line for line in summary[1]["warnings"])

    state(service, path, 8 * 3600)
    score_next(service.database, model)
    assert is_warned("01T00:00", "02T00:00")
    assert is_warned("02T05:00", "03T00:00")
    assert not is_warned("01T00:00", "01T22:00")
    assert not is_warned("02T06:00", "03T00:00")


@pytest.mark.parametrize(("length_s", "hours"), [(3600, 1), (2, 0)])
def test_a_length_stated_before_scoring_is_used_if_it_is_possible(
    service, model, path, length_s, hours
):
    assert state(service, path, length_s)[0] == 200
    score_next(service.database, model)
    assert total(service)[0] == hours
    assert ("is not used" in service.call("GET", path)[1]["warnings"][-1]) == (not hours)


def test_the_page_asks_for_the_length(service, model, path):
    score_next(service.database, model)
    client, page = service.app.test_client(), path.removeprefix("/v1")
    client.post("/sign-in", data={"token": service.tokens["clinician"]})
    asking = client.get(page).text
    assert "How long was it recording?" in asking
    form = {"csrf_token": asking.split('name="csrf-token" content="')[1].split('"')[0]}
    assert (
        client.post(f"{page}/length", data=form | {"true_length": "all night"}).status_code == 400
    )
    answered = client.post(
        f"{page}/length", data=form | {"true_length": "7h30"}, follow_redirects=True
    )
    assert "How long was it recording?" not in answered.text
    assert total(service) == (7.5, 6)


def test_the_service_counts_a_partly_noisy_recording_as_report_does(
    service, model, data, tmp_path, capsys
):
    clean = load_audio(data / "mishaps/intact.m4a")[:480_000] / 2
    noise = np.random.default_rng(0).normal(0, 0.1, len(clean))
    content = encode_wav(np.concatenate([clean, clean + noise]))
    (tmp_path / "night.wav").write_bytes(content)
    main(["report", str(tmp_path / "night.wav"), "--out", str(tmp_path / "night.html"), "--json"])
    offline = json.loads(capsys.readouterr().out)
    path = f"{W}/recordings/{uuid4()}"
    service.call("PUT", f"{path}?started_at=2026-03-01T22:00:00Z", content)
    score_next(service.database, model)
    reply = service.call("GET", path)[1]
    assert reply["result"]["estimates"]["cough"] == offline["coughs"]
    assert reply["monitored_s"] == reply["quality"]["noisy_s"] == offline["monitored_s"] == 30
    assert total(service)[1] == 6
