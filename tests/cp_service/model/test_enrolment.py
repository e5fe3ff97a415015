import argparse
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.cli import enrol as command
from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.enrolment import Enrolment, EnrolmentError, enrol, load_enrolment
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.simulation.synthetic import synthesise, write_manifest
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.descriptors import as_records
from coughsure.features.support.errors import AudioError


@pytest.fixture(scope="module")
def model_path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    manifest = write_manifest(folder, np.random.default_rng(0), count=15)
    assert main(["train", "--manifest", str(manifest), "--out", str(folder / "model")]) == 0
    return folder / "model"


@pytest.fixture
def coughs():
    rng = np.random.default_rng(1)
    return [synthesise("cough", rng) for _ in range(4)]


@pytest.fixture
def enrolment():
    return Enrolment("rahman", np.random.default_rng(0).normal(size=(9, 9)).astype(np.float32))


@given(st.integers(4, 20), st.integers(0, 999))
def test_each_rank_is_equally_likely_among_exchangeable_coughs(count, seed):
    records = as_records({"summary": np.random.default_rng(seed).lognormal(size=(count, 9))})
    p_values = [
        Enrolment("rahman", np.delete(records["summary"], new, axis=0)).p_values(records[[new]])[0]
        for new in range(count)
    ]
    assert sorted(p_values) == pytest.approx(np.arange(1, count + 1) / count)


def test_a_stranger_gets_the_smallest_p_value(enrolment):
    records = as_records({"summary": np.array([[5] * 9, [0] * 9])})
    assert enrolment.p_values(records).tolist() == [enrolment.p_floor, 1] == [0.1, 1]


def test_other_features_are_refused(enrolment):
    with pytest.raises(EnrolmentError, match="rahman"):
        enrolment.p_values(as_records({"summary": np.zeros((1, 15))}))


def test_json_restores_it_exactly(enrolment):
    assert np.array_equal(Enrolment.from_json(enrolment.to_json()).coughs, enrolment.coughs)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "other"}, "damaged"),
        ({"features": "best"}, "no feature set"),
        ({"features": "symdetector"}, "damaged"),
        ({"coughs": [[0] * 9]}, "damaged"),
        ({"coughs": [[None] * 9] * 3}, "damaged"),
        ({"coughs": [[1e99] * 9] * 3}, "damaged"),
    ],
)
def test_a_bad_file_is_named(enrolment, tmp_path, change, cause):
    (tmp_path / "bad").write_text(json.dumps(json.loads(enrolment.to_json()) | change))
    with pytest.raises(EnrolmentError, match=f"bad: .*{cause}"):
        load_enrolment(tmp_path / "bad")


@pytest.mark.parametrize("content", [b"", b"[]", b"\xff\x00", b"[" * 100_000], ids=len)
def test_a_file_of_another_kind_is_refused(tmp_path, content):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(EnrolmentError, match="not a coughsure enrolment"):
        load_enrolment(tmp_path / "bad")


def test_a_bout_counts_once_and_other_sounds_not_at_all(model_path, coughs):
    model, knock = load_model(model_path), synthesise("knock", np.random.default_rng(0))
    spaced = np.concatenate([np.pad(cough, 32_000) for cough in coughs])
    assert len(enrol(model, [spaced, knock]).coughs) == 4
    with pytest.raises(EnrolmentError, match="too few coughs: found 1"):
        enrol(model, [np.concatenate(coughs), knock])


def test_the_command_writes_a_private_file(model_path, coughs, tmp_path, capsys):
    files = [tmp_path / f"{number}.wav" for number in range(4)]
    for file, cough in zip(files, coughs, strict=True):
        file.write_bytes(encode_wav(cough))
    args = argparse.Namespace(files=files, model=model_path, out=tmp_path / "new" / "wearer.json")
    command.run(args)
    assert "80.0% confidence\n  note: 90% confidence needs 9" in capsys.readouterr().out
    assert args.out.stat().st_mode & 0o077 == 0
    files[2].write_text("not audio")
    with pytest.raises(AudioError, match=r"2\.wav"):
        command.run(args)
    assert len(load_enrolment(args.out).coughs) == 4
