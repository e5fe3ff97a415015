import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.calibration.repeats import without_repeats
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav


@pytest.fixture
def copies(data, tmp_path):
    samples = load_audio(load_manifest(data / "sneezes/manifest.csv")[0].path)
    paths = [tmp_path / f"{number}.wav" for number in range(20)]
    for number, path in enumerate(paths):
        path.write_bytes(encode_wav(samples * 0.9**number))
    return paths


def test_one_clip_under_twenty_names_calibrates_nothing(copies, tmp_path, capsys):
    rows = [f"{path.name},cough{'s' * (n % 2)},{n}" for n, path in enumerate([*copies, copies[0]])]
    manifest = tmp_path / "site.csv"
    manifest.write_text("\n".join(["path,label,group", *rows]))
    assert main(["calibrate", "--manifest", str(manifest), "--out", str(tmp_path / "m")]) == 0
    out, err = capsys.readouterr()
    assert err.count("20 of the 21 clips are left out") == 1
    assert "too few cough clips (1 of the 20 needed)" in err
    assert "nothing changed" in out


def test_copies_enrol_once(copies, tmp_path, capsys):
    assert main(["enrol", *map(str, copies), "--out", str(tmp_path / "e")]) == 1
    err = capsys.readouterr().err
    assert "19 of the 20 clips are left out" in err
    assert "too few coughs" in err


def test_training_refuses_a_copy_with_another_label_in_another_manifest(copies, tmp_path, capsys):
    (tmp_path / "a.csv").write_text("path,label\n0.wav,cough")
    (tmp_path / "b.csv").write_text("path,label\n1.wav,sneeze")
    flags = (
        f"--manifest {tmp_path}/a.csv --calibration-manifest {tmp_path}/b.csv --out {tmp_path}/m"
    )
    assert main(["train", *flags.split()]) == 1
    assert f"{copies[0]} (cough) and {copies[1]} (sneeze)" in capsys.readouterr().err


def test_reviewed_clips_with_the_same_scores_count_once(tmp_path):
    a, b, c = (Clip(tmp_path / name, "cough", "wearer", "reviews") for name in "abc")
    whole = Scored([a, b, c], np.array([[1.0, 2], [1, 2], [1, 3]]))
    # Each clip has another of its events drawn.
    clips, events, count = without_repeats(whole, Scored([a, b, c], np.eye(3)))
    assert (clips.clips, events.clips, count) == ([a, c], [a, c], 1)
