import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.classification.svm import DtwSvm
from coughsure.datasets.examples.extraction import describe_clips
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.simulation.synthetic import SOUNDS, synthesise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.descriptors import as_records, describe, probe_sound
from coughsure.features.event_finding.events import find_events
from coughsure.features.published.yamnet import cough_scorer
from coughsure.features.support.errors import CoughsureError


@pytest.fixture(autouse=True)
def nothing_downloaded(monkeypatch, tmp_path):
    monkeypatch.delenv("COUGHSURE_YAMNET", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


@pytest.fixture
def extra():
    pytest.importorskip("ai_edge_litert", reason="needs the yamnet extra")


@pytest.fixture
def official(data, extra):
    return data / "yamnet" / "yamnet.tflite"


@pytest.fixture
def installed(official, monkeypatch):
    monkeypatch.setenv("COUGHSURE_YAMNET", str(official))


def download(source, *options):
    return main(["data", "download", "yamnet", "--url", source.as_uri(), *options])


def test_the_download_adds_an_embedding_to_the_standard_fields(official, capfd):
    assert download(official) == 0
    capfd.readouterr()
    record, standard = describe(probe_sound(), "yamnet"), describe(probe_sound())
    assert record["embedding"].shape == (1, 1024)
    assert all(np.array_equal(record[field], standard[field]) for field in standard.dtype.names)
    assert capfd.readouterr().err == ""


def test_a_download_elsewhere_says_how_to_use_it(official, tmp_path, capsys):
    assert download(official, "--to", str(tmp_path / "models")) == 0
    assert f"COUGHSURE_YAMNET to {tmp_path / 'models' / 'yamnet.tflite'}" in capsys.readouterr().out


def test_another_file_is_not_downloaded(tmp_path, capsys):
    (tmp_path / "other").write_text("not a network")
    assert download(tmp_path / "other") != 0
    assert "wrong checksum" in capsys.readouterr().err
    assert download(tmp_path / "other", "--sha256", "0" * 64) != 0
    assert "only the official" in capsys.readouterr().err
    assert list((tmp_path / "coughsure").iterdir()) == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone", "data download yamnet"), ("other", "checksum"), ("", "cannot read")],
)
def test_a_wrong_file_is_named(extra, monkeypatch, tmp_path, name, cause):
    (tmp_path / "other").write_text("not a network")
    monkeypatch.setenv("COUGHSURE_YAMNET", str(tmp_path / name))
    with pytest.raises(CoughsureError, match=cause):
        describe(probe_sound(), "yamnet")


def test_only_these_features_need_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    assert len(describe(probe_sound())) == 1
    with pytest.raises(CoughsureError, match=r"pip install '\.\[yamnet\]'"):
        describe(probe_sound(), "yamnet")


def test_threads_get_their_own_answers(installed):
    sounds = [synthesise(kind, np.random.default_rng(0)) for kind in SOUNDS]
    alone = [describe(sound, "yamnet") for sound in sounds]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(describe, sounds * 2, ["yamnet"] * 2 * len(sounds)))
    assert np.array_equal(np.concatenate(together), np.concatenate(alone * 2))


def test_the_embedding_alone_tells_real_sounds_apart(installed, data):
    esc50 = load_esc50(data / "esc50")
    training, test = (
        [
            clip
            for label in ("coughing", "rain", "rooster")
            for clip in [c for c in esc50 if (c.label, c.fold) == (label, fold)][:4]
        ]
        for fold in (1, 2)
    )

    def examples(clips):
        embedding = describe_clips(clips, "yamnet")["embedding"]
        return as_records({"embedding": embedding}), [clip.label for clip in clips]

    assert DtwSvm().fit(*examples(training)).score(*examples(test)) > 0.8


def test_its_own_cough_score_tells_covered_coughs_from_words(official, data):
    score = cough_scorer(official)
    coughs, words = (
        [
            score(event.samples)
            for path in sorted((data / source / "audio").iterdir())[:20]
            for event in find_events([load_audio(path)])
        ]
        for source in ("covered", "words")
    )
    assert np.median(words) < 0.1 < np.median(coughs)
