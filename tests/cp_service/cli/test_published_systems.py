import json

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.simulation.synthetic import synthesise, write_manifest
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.descriptors import EVENT_FEATURES, describe

SYSTEMS = [("symdetector", "symdetector"), ("rahman", "forest")]


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_manifest(tmp_path_factory.mktemp("clips"), np.random.default_rng(0), count=10)


@pytest.fixture
def evaluate(capsys):
    def run(*options):
        assert main(["evaluate", "--json", "--no-cache", *map(str, options)]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(("features", "classifier"), SYSTEMS)
def test_a_system_is_trained_saved_and_loaded(manifest, tmp_path, features, classifier):
    options = ["--manifest", str(manifest), "--features", features, "--classifier", classifier]
    assert main(["train", *options, "--out", str(tmp_path / "model")]) == 0
    model = load_model(tmp_path / "model")
    assert model.features == model.events.features == features
    knock = describe(synthesise("knock", np.random.default_rng(1)), features)
    assert model.classifier.predict(knock).tolist() == ["knock"]


@pytest.mark.parametrize(("features", "classifier"), SYSTEMS)
def test_a_system_is_evaluated_on_events(evaluate, manifest, features, classifier):
    options = ["--manifest", manifest, "--features", features, "--classifier", classifier]
    figures = evaluate("--events", *options)
    assert figures["unit"] == "event"
    assert figures["accuracy"] > 0.7


def test_events_have_their_own_features_and_are_calibrated_by_label(evaluate, manifest):
    figures = evaluate("--events", "--manifest", manifest)
    assert figures["features"] == EVENT_FEATURES
    # Together the labels could be ruled out at 95%. Alone, none has events enough.
    assert figures["conformal"][0]["mean_set_size"] == 5


def test_sources_join_and_share_their_coughs(evaluate, manifest, tmp_path):
    rng = np.random.default_rng(1)
    other = write_manifest(tmp_path / "site", rng, count=1)
    for folder in ("audio", "meta"):
        (tmp_path / folder).mkdir()
    (tmp_path / "audio" / "1.wav").write_bytes(encode_wav(synthesise("cough", rng)))
    (tmp_path / "meta/esc50.csv").write_text("filename,fold,category,src_file\n1.wav,1,coughing,1")
    sources = ["--data", tmp_path, "--manifest", manifest, "--manifest", other]
    assert evaluate(*sources, "--features", "rahman")["classes"]["cough"]["clips"] == 12


@pytest.mark.parametrize(("times", "cause"), [(0, "--data, --manifest"), (2, "more than one")])
def test_no_source_or_one_twice_is_refused(manifest, capsys, times, cause):
    assert main(["evaluate", *["--manifest", str(manifest)] * times]) == 1
    assert cause in capsys.readouterr().err
