import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.wav import encode_wav


@pytest.mark.both_databases
def test_drawn_clips_that_the_model_missed_show_as_under_the_promise(service):
    tone = encode_wav(synthesise("tone", np.random.default_rng(0)))
    service.call("PATCH", "/v1/wearers/wearer-01", {"keep_audio_days": 1}, by="wearer")
    for _ in range(4):
        service.upload(tone)
    before = [clip["p_values"] for clip in service.timeline()["items"]]
    missed = min(before[0], key=before[0].get)
    for label in (missed, missed, missed, "cannot tell"):
        _, drawn = service.call("POST", "/v1/reviews/draw")
        assert service.call("POST", "/v1/reviews/draw") == (200, drawn)
        path = f"/v1/wearers/wearer-01/clips/{drawn['clip_id']}"
        response, start = service.send("GET", f"{path}/audio", headers={"Range": "bytes=0-3"})
        assert (response.status, start) == (206, b"RIFF")
        heard = {"label": label, "event_labels": dict.fromkeys(drawn["events"], label)}
        assert service.call("PUT", f"{path}/review", heard | {"label": "x"})[0] == 400
        assert service.call("PUT", f"{path}/review", heard)[0] == 200
    assert service.call("POST", "/v1/reviews/draw")[0] == 404
    _, site = service.call("GET", "/v1/reviews/coverage")
    verdicts = {row["label"]: row["verdict"] for row in site["labels"] if row["part"] == "clips"}
    assert (verdicts.pop(missed), site["cannot_tell"]) == ("under", 1)
    assert set(verdicts.values()) == {"too few to tell"}
    assert [clip["p_values"] for clip in service.timeline()["items"]] == before


def hear_all_as_coughs(service, rng, count):
    """A site whose coughs are like nothing that the model knows: they are synthetic knocks."""
    for _ in range(count):
        service.upload(encode_wav(synthesise("knock", rng)))
        _, drawn = service.call("POST", "/v1/reviews/draw")
        heard = {"label": "cough", "event_labels": dict.fromkeys(drawn["events"], "cough")}
        service.call("PUT", f"/v1/wearers/wearer-01/clips/{drawn['clip_id']}/review", heard)
    return service.call("GET", "/v1/reviews/coverage")[1]


def cough_verdicts(site):
    return [row["verdict"] for row in site["labels"] if row["label"] == "cough"]


@pytest.mark.slow
def test_a_site_where_the_promise_fails_recovers_by_recalibrating(service, tmp_path):
    rng, out = np.random.default_rng(0), tmp_path / "site.npz"
    service.call("PATCH", "/v1/wearers/wearer-01", {"keep_audio_days": 1}, by="wearer")
    assert cough_verdicts(hear_all_as_coughs(service, rng, 30)) == ["under"] * 2
    clip = service.timeline()["items"][0]
    assert clip["reviewed_label"] == clip["events"][0]["reviewed_label"] == "cough"

    service.call("PATCH", "/v1/wearers/wearer-01", {"keep_audio_days": None}, by="wearer")
    data_dir = ("--data-dir", str(service.data_dir))
    assert main(["calibrate", "--reviews", *data_dir, "--out", str(out)]) == 0
    service.app.extensions["model"] = load_model(out)
    assert cough_verdicts(hear_all_as_coughs(service, rng, 0)) == ["too few to tell"] * 2
    service.call("PATCH", "/v1/wearers/wearer-01", {"keep_audio_days": 1}, by="wearer")
    assert cough_verdicts(hear_all_as_coughs(service, rng, 25)) == ["no shortfall found"] * 2


@pytest.mark.both_databases
def test_a_clip_picked_by_hand_neither_vouches_nor_calibrates(service, cough, tmp_path, capsys):
    service.call("PATCH", "/v1/wearers/wearer-01", {"keep_audio_days": 1}, by="wearer")
    service.upload(cough)
    (clip,) = service.timeline()["items"]
    heard = {"label": "other", "event_labels": {e["event_id"]: "other" for e in clip["events"]}}
    path = f"/v1/wearers/wearer-01/clips/{clip['clip_id']}/review"
    assert service.call("PUT", path, heard)[0] == 200
    assert not any(r["reviewed"] for r in service.call("GET", "/v1/reviews/coverage")[1]["labels"])
    data_dir = ("--data-dir", str(service.data_dir))
    assert main(["calibrate", "--reviews", *data_dir, "--out", str(tmp_path / "site")]) == 1
    assert "no clip drawn at random" in capsys.readouterr().err
