import sys
from importlib.util import find_spec

import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.learning.event_training import learn_features
from coughsure.cp_service.model.learning.tracks import load_tracks
from coughsure.cp_service.model.learning.training import split_clips
from coughsure.cp_service.model.model_file import SHIPPED_MODEL, load_model
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.scenes.marks import is_onset
from coughsure.datasets.simulation.synthetic import synthesise, write_manifest
from coughsure.features.encoding.learned_features import load_features, shipped_features

LABELS = ("cough", "sneeze", "other")


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_manifest(tmp_path_factory.mktemp("site"), np.random.default_rng(0), count=15)


@pytest.fixture
def torch(require):
    require(find_spec("torch"), "needs PyTorch: make install-training")
    return __import__("torch")


def train(*arguments):
    return main(["train", *map(str, arguments)])


def assert_tells_new_sounds_apart(model):
    rng = np.random.default_rng(99)
    for kind, expected in (("cough", {"cough"}), ("knock", set()), ("tone", set())):
        answers = (model.answer(synthesise(kind, rng))[1] for _ in range(5))
        counted = [{e.prediction.counted_as for e in found} - {None} for found in answers]
        assert counted.count(expected) >= 4, (kind, counted)


def test_numpy_runs_the_network_that_pytorch_trained(torch):
    from coughsure.cp_service.model.learning.network import Network

    torch.manual_seed(0)
    network, levels = Network(), torch.rand(1, 300, 64)
    network(levels)  # moves the normalisation off its neutral start
    expected = network.eval()(levels).softmax(1).detach().numpy()
    encoder = network.as_encoder()
    ours = encoder.chances(encoder.frames(levels[0].numpy()))
    np.testing.assert_allclose(ours[30:-30], expected[30:-30], atol=1e-4)


@pytest.mark.usefixtures("torch")
@pytest.mark.slow
def test_a_manifest_trains_an_encoder_that_counts(manifest, tmp_path):
    options = ["--encoder", "--batches", 100, "--encoder-out", tmp_path / "encoder"]
    assert train("--manifest", manifest, *options, "--out", tmp_path / "m") == 0
    model = load_model(tmp_path / "m")
    assert load_features(tmp_path / "encoder") == model.features != shipped_features()
    assert_tells_new_sounds_apart(model)


@pytest.mark.usefixtures("torch")
@pytest.mark.slow
def test_a_seed_gives_the_same_encoder_again(manifest):
    tracks = load_tracks(load_manifest(manifest)[::5], LABELS)
    first, again, other = (learn_features(tracks, [], batches=4, seed=s) for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("classifier", ["dtw-knn", "dtw-svm"])
def test_the_shipped_encoder_serves_new_clips_without_pytorch(
    manifest, tmp_path, monkeypatch, classifier
):
    monkeypatch.setitem(sys.modules, "coughsure.cp_service.model.learning.encoder_training", None)
    options = ["--encoder", SHIPPED_MODEL, "--classifier", classifier, "--out", tmp_path / "m"]
    assert train("--manifest", manifest, *options) == 0
    model = load_model(tmp_path / "m")
    assert (model.features, model.labels) == (shipped_features(), LABELS)
    assert_tells_new_sounds_apart(model)


def test_a_label_track_says_where_the_coughs_are(manifest, tmp_path):
    (tmp_path / "a.wav").write_bytes(manifest.with_name("tone-0.wav").read_bytes())
    (tmp_path / "a.txt").write_text("0.4\t0.6\t\n0.8\t1.0\tdoor\n1.12\t1.3\tSneeze\n")
    (tmp_path / "m.csv").write_text("path,label\na.wav,cough\n")
    (track,) = load_tracks(load_manifest(tmp_path / "m.csv"), LABELS)
    assert track.anchors.tolist() == [25, 70]
    assert is_onset(track.marks).sum() == 8


def test_two_fifths_of_timed_recordings_neither_train_nor_calibrate(manifest):
    clips = load_manifest(manifest)
    split = split_clips([], timed=clips)
    assert (len(split.training), len(split.calibration)) == (len(clips) * 3 // 5, 0)
    assert {c.group for c in split.training}.isdisjoint(c.group for c in split.held_out)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--seed", 1], "need --encoder"),
        (["--encoder", "--augment", 1], "leave out"),
        (["--encoder", SHIPPED_MODEL, "--batches", 100], "for a new encoder"),
        (["--encoder", SHIPPED_MODEL, "--classifier", "forest"], "dtw-knn or dtw-svm"),
        (["--encoder", "missing.npz"], "missing.npz: cannot read"),
        (["--timed-manifest", None], "cough-0.wav has no label track"),
    ],
)
def test_options_that_cannot_work_are_refused_at_once(manifest, tmp_path, capsys, options, cause):
    options = [manifest if option is None else option for option in options]
    assert train("--manifest", manifest, *options, "--out", tmp_path / "m") == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "m").exists()
