"""Seeded damage to each kind of file that we parse. Only a `CoughsureError` may come of it.

COUGHSURE_FUZZ multiplies the number of rounds.
"""

import gzip
import io
import json
import os
import random
import zipfile
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from uuid import UUID

import numpy as np
import pytest

from coughsure.cp_service.evaluation.results import Results
from coughsure.cp_service.model.classification.classifiers import make_classifier
from coughsure.cp_service.model.enrolment import Enrolment, load_enrolment
from coughsure.cp_service.model.model import HeldOut, Model
from coughsure.cp_service.model.model_file import ModelFileError, load_model, save_model
from coughsure.cp_service.model.sets.conformal import calibrate_together
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.decoding.wav import WavFile, encode_wav
from coughsure.features.descriptors import DEFAULT_FEATURES, describe, probe_sound
from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.tables import read_rows
from coughsure.watch_agent.settings import load_settings
from coughsure.watch_agent.sources import open_motion
from coughsure.watch_agent.spooling.items import WAV_CLIP, Item

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EFFORT = int(os.environ.get("COUGHSURE_FUZZ", "1"))
TOKENS = [b"", b"\0", b"\0" * 4, b"\xff" * 4, b"\xff\xfe", b"\n", b"\r", b'"', b",", b";", b"-"]
TOKENS += [b"nan", b"1e308", b"e307", b"9" * 400, b"9" * 5000, b"[" * 2000, b"/", b":", b"\\u0000"]
VALUES = [None, True, -1, 0, 10**30, 0.5, float("nan"), "", "x", [], [[]], [-1], {}, {"x": 1}]
SOUND = probe_sound()[:4000]
MANIFEST = b"path,label,group\nfile,cough,wearer-01\n"


def damaged(content, rounds):
    rng = random.Random(0)
    for _ in range(rounds * EFFORT):
        copy = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(rng.choice([min(128, len(content)), len(content)]))
            new = rng.choice([rng.randbytes(1), rng.choice(TOKENS)])
            copy[at : at + rng.choice([0, len(new), len(new), 8])] = new
        yield bytes(copy[: rng.randrange(len(content))] if rng.random() < 0.1 else copy)


def survives(read, path, contents):
    for content in contents:
        path.write_bytes(content)
        with suppress(CoughsureError):
            read(path)


def fuzz(read, folder, content, rounds):
    (folder / "file").write_bytes(content)
    read(folder / "file")  # Undamaged, it must be read, or the damage would test nothing.
    survives(read, folder / "file", damaged(content, rounds))


@pytest.mark.parametrize(
    "spelling",
    [
        *("wav pcm_s16le", "w64 pcm_s16le", "au pcm_s16be", "caf pcm_s16le", "avi pcm_s16le"),
        *("asf pcm_s16le", "ogg flac", "matroska flac", "mp3 libmp3lame", "mpegts aac", "flv aac"),
    ],
)
def test_containers(tmp_path, spelling):
    container, codec = spelling.split()
    content = encode_audio(SOUND, container=container, codec=codec, rate=16_000)
    fuzz(load_audio, tmp_path, content, 20)


def test_the_agents_wav_reader(tmp_path):
    def read(path):
        assert np.isfinite(WavFile(path).read(0, 1)).all()

    floats = encode_audio(np.outer(SOUND, [1, 1]), container="wav", codec="pcm_f32le", rate=8000)
    for content in (encode_wav(SOUND), floats):
        fuzz(read, tmp_path, content, 100)


@pytest.mark.parametrize(
    "content",
    [MANIFEST, MANIFEST.decode().encode("utf-16"), gzip.compress(MANIFEST, mtime=0)],
    ids=["plain", "utf-16", "gzip"],
)
def test_tables_and_manifests(tmp_path, content):
    fuzz(lambda path: list(read_rows(path)), tmp_path, content, 50)
    fuzz(load_manifest, tmp_path, content, 100)


@pytest.mark.parametrize("time", ["0.{:02}", "10:00:00.{:02}", "2026-03-01T08:00:00.{:02}Z"])
def test_motion_files(tmp_path, time):
    def read(path):
        assert np.isfinite(list(open_motion(str(path)))).all()

    rows = "".join(f"{time.format(2 * row)},0.1,0.2,9.8\n" for row in range(12))
    fuzz(read, tmp_path, f"time,x,y,z\n{rows}".encode(), 40)


@pytest.mark.parametrize("row", ["0.04,1e308,0,1", "1e305,0,0,1"])
def test_motion_that_would_overflow_is_refused(tmp_path, row):
    (tmp_path / "file").write_text(f"time_s,x,y,z\n0,0,0,1\n0.02,0,0,1\n{row}\n")
    with pytest.raises(CoughsureError, match="line 4"):
        list(open_motion(str(tmp_path / "file"), units="g"))


def test_the_config_file(tmp_path):
    fuzz(load_settings, tmp_path, b'version = 1\nspool = "~/spool"\nclip_s = 2.5\n', 200)
    found = [b"clip_s = " + b"9" * 5000, b"mode = " + b"[" * 2000, b"version = 0x" + b"f" * 5000]
    survives(load_settings, tmp_path / "file", [*found, b"clip_s = 0x" + b"f" * 5000])


def test_spool_item_names():
    item = Item(datetime(2026, 3, 1, tzinfo=UTC), UUID(int=1), WAV_CLIP)
    for name in damaged(item.name.encode(), 300):
        if found := Item.named(os.fsdecode(name)):
            assert Item.named(found.name) == found


def test_saved_results(tmp_path):
    held_out = HeldOut(("cough", "other"), np.eye(2), ["cough", "other"], ["site", "site"])
    Results("dtw-svm", DEFAULT_FEATURES, held_out, ["cough"] * 2, [1, 2]).save(tmp_path / "saved")
    fuzz(Results.load, tmp_path, (tmp_path / "saved").read_bytes(), 200)


def test_enrolments(tmp_path):
    coughs = np.zeros((3, describe(probe_sound())["summary"].shape[1]))
    fuzz(load_enrolment, tmp_path, Enrolment(DEFAULT_FEATURES, coughs).to_json().encode(), 60)


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    """The files inside a small model, by name."""
    rng, labels = np.random.default_rng(0), ["cough", "sneeze"] * 3
    records = np.concatenate([describe(synthesise(label, rng)) for label in labels])
    classifier = make_classifier("dtw-svm").fit(records, np.array(labels))
    scores = classifier.class_scores(records)
    calibration = calibrate_together(scores, {"cough": [0], "sneeze": [1]}, labels)
    held_out = HeldOut(calibration.labels, calibration.p_values(scores), labels, ["made"] * 6)
    calibrations = {"default": calibration, "second": calibration}
    path = tmp_path_factory.mktemp("model") / "model"
    save_model(Model(classifier, DEFAULT_FEATURES, calibrations, {"default": held_out}), path)
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member)
    return content.getvalue()


def with_array(members, name, change):
    content = io.BytesIO()
    np.save(content, change(np.load(io.BytesIO(members[name]))))
    return zipped(members | {name: content.getvalue()})


def with_a_wrong_value(tree, rng):
    if not tree or not isinstance(tree, dict | list) or rng.random() < 0.1:
        return rng.choice(VALUES)
    tree, key = tree.copy(), rng.choice(list(tree) if isinstance(tree, dict) else range(len(tree)))
    if rng.random() < 0.1:
        del tree[key]
    else:
        tree[key] = with_a_wrong_value(tree[key], rng)
    return tree


def use_model(path):
    """A model that loads must then work: only the loader may refuse it."""
    with suppress(ModelFileError):
        model = load_model(path)
        for name in model.calibrations:
            json.dumps(model.using(name).predict(SOUND).answer(0.9), allow_nan=False)
        for held in model.held_out.values():
            assert held.is_true.shape == held.p_values.shape


def test_model_files(tmp_path, members):
    rng, header = random.Random(0), json.loads(members["model.json"])
    arrays = [name for name in members if name.endswith(".npy")]
    changes = [np.ravel, np.transpose, np.zeros_like, np.atleast_3d, partial(np.delete, obj=0)]
    contents = list(damaged(zipped(members), 15))
    for _ in range(15 * EFFORT):
        wrong = json.dumps(with_a_wrong_value(header, rng))
        contents.append(zipped(members | {"model.json": wrong}))
        contents.append(with_array(members, rng.choice(arrays), rng.choice(changes)))
    name = "classifier/intercepts.npy"
    contents += [zipped(members | {name: array}) for array in damaged(members[name], 20)]
    for content in contents:
        (tmp_path / "model").write_bytes(content)
        use_model(tmp_path / "model")


def test_a_sound_zip_with_wrong_contents_is_no_model(tmp_path, members):
    (tmp_path / "model").write_bytes(zipped(members))
    assert load_model(tmp_path / "model").labels == ("cough", "sneeze")
    no_default, stray_class = (json.loads(members["model.json"]) for _ in range(2))
    del no_default["calibrations"]["default"], no_default["held_out"]["default"]
    stray_class["calibrations"]["second"]["members"]["cough"] = [7]
    for content in (
        zipped(members | {"model.json": json.dumps(no_default)}),
        zipped(members | {"model.json": json.dumps(stray_class)}),
        with_array(members, "classifier/summary.step.npy", lambda array: array + np.inf),
        with_array(members, "held_out/default.npy", lambda array: array * np.nan),
        with_array(members, "held_out/default.npy", lambda array: array[1:]),
    ):
        (tmp_path / "model").write_bytes(content)
        with pytest.raises(ModelFileError, match="damaged"):
            load_model(tmp_path / "model")
