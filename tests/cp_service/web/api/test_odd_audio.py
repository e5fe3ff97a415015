import json

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.samples import SAMPLE_RATE

REFUSED = {"silence.flac": "silent", "too-short.wav": "too short", "not-audio.wav": "not audio"}
LOSSY = {"browser-webm-named.wav", "phone.m4a", "recorder.3gp"}
MULTIPART = {"Content-Type": "multipart/form-data; boundary=edge-of-part"}
ENROLMENT = "/v1/wearers/wearer-01/enrolment"


def form(*files):
    head = b'--edge-of-part\r\nContent-Disposition: form-data; name="audio"; filename="a"\r\n\r\n'
    return b"".join(head + file + b"\r\n" for file in files) + b"--edge-of-part--\r\n"


def encoded(samples, container="wav", codec="pcm_f32le", rate=SAMPLE_RATE):
    return encode_audio(samples, container=container, codec=codec, rate=rate, bit_rate=128_000)


def in_two_minutes(sound, at_s):
    samples = np.random.default_rng(0).normal(0, 1e-4, 120 * SAMPLE_RATE)
    start = min(round(at_s * SAMPLE_RATE), len(samples) - len(sound))
    samples[start : start + len(sound)] += sound / 10
    return samples


def test_http_and_the_command_line_agree_on_every_odd_file(service, data, capsys):
    files = sorted((data / "odd-audio").iterdir())
    main(["predict", "--json", *map(str, files)])
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    printed = dict(zip((file.name for file in files), lines, strict=True))
    for file in files:
        content, expected = file.read_bytes(), printed[file.name]
        for body, headers in (content, {}), (form(content), MULTIPART):
            status, reply = service.call("POST", "/v1/predict", body, headers=headers)
            if file.name in REFUSED:
                assert (status, reply["error"]["message"]) == (422, expected["error"])
                assert REFUSED[file.name] in expected["error"]
                continue
            assert (status, reply | {"file": str(file)}) == (200, expected)
            assert reply["label"] == "cough"
            if file.name not in LOSSY:
                assert reply["prediction_set"] == printed["clean.wav"]["prediction_set"]


def test_a_real_cough_keeps_its_label_however_it_is_saved(service, data):
    sound = load_audio(data / "odd-audio" / "clean.wav")
    files = {
        "very quiet": encoded(sound * 1e-5),
        "past full scale": encoded(sound * 32_768),
        "offset": encoded(sound / 100 + 0.5),
        "cancelling": encoded(np.outer(sound, [1, -1])),
        "dead channels": encoded(np.outer(sound, [0, 0, 0, 1, 0, 0])),
        "wma": encoded(sound, "asf", "wmav2", 44_100),
        "mpeg-ts": encoded(sound, "mpegts", "aac", 44_100),
    }
    files |= {f"at {at_s} s": encoded(in_two_minutes(sound, at_s)) for at_s in (0, 9.7, 60, 120)}
    labels = {
        kind: service.call("POST", "/v1/predict", file)[1].get("label")
        for kind, file in files.items()
    }
    assert labels == dict.fromkeys(files, "cough")


@pytest.fixture(scope="module")
def hours():
    """Three hours of silence in under 1 MB."""
    return encoded(np.zeros(60 * SAMPLE_RATE), "adts", "aac", 8_000) * 180


def test_every_route_refuses_hours_and_truncated_files(service, hours, cough):
    assert len(hours) < 1_000_000
    for cause, audio in ("too long", hours), ("truncated", cough[:9000]):
        for status, reply in (
            service.call("POST", "/v1/predict", audio),
            service.upload(audio),
            service.call("PUT", ENROLMENT, audio),
            service.call("PUT", ENROLMENT, form(cough, *[audio] * 29), headers=MULTIPART),
        ):
            assert status == 422
            assert cause in reply["error"]["message"]
    assert service.timeline()["items"] == []


def test_detect_warns_of_a_truncated_file_and_keeps_its_sound(tmp_path, cough, capsys):
    flac = encoded(load_audio(cough), "flac", "flac")
    for content in (cough, flac):
        (tmp_path / "cut").write_bytes(content[: len(content) // 2])
        assert main(["detect", str(tmp_path / "cut")]) == 0
        out, err = capsys.readouterr()
        assert "warning: the file is cut short, at 0:00:00." in err
        assert "sound events: 1;" in out
