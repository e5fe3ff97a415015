import numpy as np
import pytest

from coughsure.cp_service.cli.main import main
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.simulation.synthetic import write_manifest


def test_three_clips_change_nothing_and_a_misspelt_label_is_listed(tmp_path, capsys):
    manifest = write_manifest(tmp_path, np.random.default_rng(0), count=3)
    manifest.write_text("path,label\ncough-0.wav,Cough.\ncough-1.wav,coughs\ncough-2.wav,caugh")
    assert main(["calibrate", "--manifest", str(manifest), "--out", str(tmp_path / "m")]) == 0
    out, err = capsys.readouterr()
    assert "too few cough clips (2 of the 20 needed)" in err
    assert "Read as other: 'caugh' (1)" in out
    assert "nothing changed" in out
    shipped, site = load_model(), load_model(tmp_path / "m")
    assert (site.model_id, site.events.model_id) == (shipped.model_id, shipped.events.model_id)


@pytest.mark.parametrize(
    "command",
    [
        "calibrate --reviews --out m",
        "backup --out b",
        "rescore",
        "pairing-code --wearer a",
        "token list",
        "token revoke 1",
        "token assign 1 --wearer a",
    ],
)
def test_a_wrong_data_directory_creates_nothing(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    assert main([*command.split(), "--data-dir", "typo"]) == 1
    assert "typo holds no database" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
