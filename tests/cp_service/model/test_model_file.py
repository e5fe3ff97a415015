import io
import json
import zipfile

import numpy as np
import pytest

from coughsure.cp_service.model.model_file import (
    SHIPPED_MODEL,
    ModelFileError,
    load_model,
    save_model,
)
from coughsure.features.descriptors import probe_sound


def rewritten(path, name, change):
    with zipfile.ZipFile(SHIPPED_MODEL) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return path


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def test_a_saved_model_answers_the_same(tmp_path):
    model = load_model()
    save_model(model, tmp_path / "copy")
    assert load_model(tmp_path / "copy").predict(probe_sound()) == model.predict(probe_sound())
    assert (tmp_path / "copy").stat().st_mode & 0o077 == 0


def test_the_shipped_model_is_small_and_says_where_it_came_from():
    model = load_model()
    assert SHIPPED_MODEL.stat().st_size < 8_000_000
    assert model.labels == ("cough", "sneeze", "other")
    assert model.provenance["training"]["esc50"] == 1200


def test_each_calibration_has_its_own_id():
    model = load_model()
    classes = model.using("esc50-classes")
    assert len(classes.predict(probe_sound()).p_values) == 50
    assert classes.model_id != model.model_id


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    def newer(text):
        return json.dumps(json.loads(text) | {"version": 99})

    with pytest.raises(ModelFileError, match="upgrade coughsure"):
        load_model(rewritten(tmp_path / "model", "model.json", newer))


@pytest.mark.parametrize(
    "content", [npy(np.array([print], dtype=object)), npy(np.zeros((3, 3))), b"junk"]
)
@pytest.mark.parametrize("member", ["classifier/targets.npy", "encoder/temporal2.npy"])
def test_pickled_or_misfitting_arrays_are_refused(tmp_path, content, member):
    path = rewritten(tmp_path / "model", member, lambda _: content)
    with pytest.raises(ModelFileError, match="damaged"):
        load_model(path)


def test_cut_corrupted_and_missing_files_are_refused(tmp_path):
    whole = SHIPPED_MODEL.read_bytes()
    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(64) + whole[middle + 64 :]):
        (tmp_path / "model").write_bytes(content)
        with pytest.raises(ModelFileError, match="damaged"):
            load_model(tmp_path / "model")
    with pytest.raises(ModelFileError, match="No such file"):
        load_model(tmp_path / "absent")
