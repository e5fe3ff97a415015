import tempfile
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import numpy as np
import pytest

from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import MAX_CLIP_BYTES, SAMPLE_RATE

MULTIPART = {"Content-Type": "multipart/form-data; boundary=edge-of-part"}


def form(audio, field="audio"):
    head = f'--edge-of-part\r\nContent-Disposition: form-data; name="{field}"; filename="a.wav"'
    return head.encode() + b"\r\n\r\n" + audio + b"\r\n--edge-of-part--\r\n"


@pytest.mark.parametrize("kind", [None, "audio/wav", "application/x-www-form-urlencoded"])
def test_predict_gives_the_models_answer_and_stores_nothing(service, model, cough, kind):
    headers = {"Content-Type": kind} if kind else {}
    reply = service.call("POST", "/v1/predict?confidence=0.8", cough, headers=headers, by="device")
    assert reply == (200, {"file": None, **model.predict(load_audio(cough)).answer(0.8)})
    assert service.timeline()["items"] == []


def test_form_and_chunked_body_give_the_same_answer(service, cough):
    _, plain = service.call("POST", "/v1/predict", cough)
    assert service.call("POST", "/v1/predict", iter([cough[:99], cough[99:]])) == (200, plain)
    reply = service.call("POST", "/v1/predict", form(cough), headers=MULTIPART)
    assert reply == (200, plain | {"file": "a.wav"})


def test_form_without_audio_names_the_field(service, cough):
    status, reply = service.call("POST", "/v1/predict", form(cough, "file"), headers=MULTIPART)
    assert status == 400
    assert "'audio'" in reply["error"]["message"]


@pytest.mark.both_databases
def test_upload_is_idempotent_and_never_overwrites(service, cough):
    clip_id = str(uuid4())
    assert service.upload(cough, clip_id=clip_id) == (201, {"id": clip_id})
    stored = service.timeline()
    assert service.upload(cough, clip_id=clip_id) == (200, {"id": clip_id})
    status, reply = service.upload(cough[:-1], clip_id=clip_id)
    assert (status, reply["error"]["code"]) == (409, "conflict")
    assert service.timeline() == stored


@pytest.mark.both_databases
def test_racing_uploads_store_one_clip(service, cough):
    clip_id = uuid4()
    with ThreadPoolExecutor(6) as pool:
        statuses = pool.map(lambda _: service.upload(cough, clip_id=clip_id)[0], range(6))
    assert sorted(statuses) == [200] * 5 + [201]
    assert len(service.timeline()["items"]) == 1


@pytest.mark.parametrize(
    "audio",
    [b"", b"not audio" * 99, encode_wav(np.zeros(SAMPLE_RATE, np.float32))],
    ids=["empty", "text", "silence"],
)
@pytest.mark.both_databases
def test_unusable_audio_is_refused(service, audio):
    for status, reply in (service.upload(audio), service.call("POST", "/v1/predict", audio)):
        assert (status, reply["error"]["code"]) == (422, "unusable_audio")
    assert service.timeline()["items"] == []


@pytest.mark.parametrize("excess", [1, 8_000_000])
@pytest.mark.parametrize("chunked", [False, True])
def test_oversized_upload_gets_a_reply_and_not_a_reset(service, excess, chunked):
    body = bytes(MAX_CLIP_BYTES + excess)
    status, reply = service.upload(iter([body]) if chunked else body)
    assert (status, reply["error"]["code"]) == (413, "too_large")


def test_audio_never_touches_the_disk(service, monkeypatch, tmp_path):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 40 * SAMPLE_RATE).astype(np.float32)
    audio = encode_wav(noise)  # Over twice the size at which waitress and Werkzeug spool.
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert service.upload(audio)[0] == 201
    assert service.call("POST", "/v1/predict", form(audio), headers=MULTIPART)[0] == 200
    assert not any(audio[1000:1032] in path.read_bytes() for path in service.data_dir.iterdir())


@pytest.mark.parametrize("at", ["", "now", "2026-03-01T08:00:00", "0001-01-01T00:00:00%2B05:00"])
def test_bad_time_is_not_blamed_on_the_audio(service, cough, at):
    status, reply = service.upload(cough, at=at)
    assert status == 400
    assert reply["error"]["message"].startswith("recorded_at: must be a time with an offset")
