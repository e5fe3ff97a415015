import json

import pytest

from coughsure.cp_service.cli.main import main
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.descriptors import probe_sound

REFUSED = {"silence.flac": "silent", "too-short.wav": "too short", "not-audio.wav": "not audio"}
LOSSY = {"browser-webm-named.wav", "phone.m4a", "recorder.3gp"}


def predict(capsys, *arguments):
    status = main(["predict", "--json", *map(str, arguments)])
    return status, [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_a_bad_file_does_not_stop_the_others(tmp_path, capsys):
    (tmp_path / "sweep.wav").write_bytes(encode_wav(probe_sound()))
    status, (bad, good) = predict(capsys, tmp_path / "absent.wav", tmp_path / "sweep.wav")
    assert status == 1
    assert bad == {"file": str(tmp_path / "absent.wav"), "error": "no such file"}
    assert list(good["p_values"]) == ["cough", "sneeze", "other"]
    assert good["credibility"] == good["p_values"][good["label"]] == max(good["p_values"].values())


def test_a_percentage_is_refused_in_one_line(capsys):
    with pytest.raises(SystemExit):
        main(["predict", "clip.wav", "--confidence", "95"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "between 0 and 1" in line


def test_one_cough_is_a_cough_however_it_was_saved(data, capsys):
    files = sorted((data / "odd-audio").iterdir())
    answers = dict(zip((file.name for file in files), predict(capsys, *files)[1], strict=True))
    for name, answer in answers.items():
        if name in REFUSED:
            assert REFUSED[name] in answer["error"]
        else:
            assert answer["label"] == "cough"
            assert (
                name in LOSSY or answer["prediction_set"] == answers["clean.wav"]["prediction_set"]
            )
