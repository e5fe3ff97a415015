"""One real recording of six coughs in 30 s, as faulty recorders save it."""

import gzip
import json

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE


@pytest.fixture
def report(tmp_path, capsys):
    def run(path, *flags):
        if path.suffix == ".gz":
            (tmp_path / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
            path = tmp_path / path.stem
        page = ["--out", str(tmp_path / "night.html"), "--no-audio"]
        assert main(["report", str(path), *page, "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("name", "coughs", "monitored_s", "warning"),
    [
        ("stereo-right-hisses.flac", 6, 30, None),
        ("opus-dtx.webm", 6, 30, None),
        ("joined-with-cat.m4a", 6, 30, None),
        ("rf64-size-zero.wav", 6, 30, None),
        ("zeros-after-stated-size.wav.gz", 6, 30, None),
        ("clipped-20dB.flac", 6, 30, "clipped"),
        ("hour-zeros-after-8s.m4a", 2, 8, "the microphone seems to have died at 0:00:08"),
        ("gated-night-1.wav.gz", 6, 30, "digital silence"),
        ("gated-night-2.wav.gz", 18, 90, "digital silence"),
        ("voice-activated.flac", 6, 0, "the pauses seem to be cut out"),
    ],
)
def test_a_quirk_gives_the_clean_result_or_one_warning(
    data, report, name, coughs, monitored_s, warning
):
    answer = report(data / "recorders" / name)
    assert answer["coughs"]["counted"] == coughs
    assert answer["monitored_s"] == pytest.approx(monitored_s, abs=0.3)
    assert [warning in line for line in answer["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize("gain", [32, 100])
def test_far_heavier_clipping_keeps_the_coughs_too(data, report, tmp_path, gain):
    (path := tmp_path / "a.wav").write_bytes(
        encode_wav(gain * load_audio(data / "mishaps/intact.m4a"))
    )
    assert report(path)["coughs"]["counted"] == 6


def test_the_true_length_gives_the_rate(data, report, tmp_path, capsys):
    path, saved = data / "recorders/voice-activated.flac", tmp_path / "totals.json"
    assert report(path, "--true-length", "30s")["monitored_s"] == 30
    assert main(["detect", str(path), "--summary-json", str(saved)]) == 0
    assert "true length with --true-length" in capsys.readouterr().err
    (totals,) = json.loads(saved.read_text())
    assert (totals["coughs"]["counted"], totals["cough_rate"]) == (6, None)
    assert main(["detect", str(path), "--summary-json", str(saved), "--true-length", "1h"]) == 0
    assert json.loads(saved.read_text())[0]["cough_rate"]["counted"] == 6


def test_time_as_loud_as_the_coughs_adds_neither_coughs_nor_time(data, report, tmp_path):
    clean = load_audio(data / "mishaps/intact.m4a")[: 30 * SAMPLE_RATE] / 2
    drowned = clean + np.random.default_rng(0).normal(0, 0.1, len(clean))
    (path := tmp_path / "night.wav").write_bytes(encode_wav(np.concatenate([clean, drowned])))
    answer = report(path)
    assert (answer["coughs"]["counted"], answer["monitored_s"]) == (6, 30)
    assert answer["quality"]["noisy_s"] == 30
    assert "too noisy to hear a cough, from 0:00:30.00 to 0:01:00.00" in answer["warnings"][0]


def test_a_recording_that_is_all_noise_has_no_count_of_zero(tmp_path, capsys):
    noise = np.random.default_rng(0).normal(0, 0.25, 20 * SAMPLE_RATE)
    (path := tmp_path / "night.wav").write_bytes(encode_wav(noise))
    assert main(["detect", str(path)]) == 0
    assert "the count of coughs is unknown" in capsys.readouterr().out
