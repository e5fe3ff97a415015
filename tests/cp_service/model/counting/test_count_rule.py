import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from coughsure.cp_service.model.counting.count_rule import CountRule
from coughsure.cp_service.model.counting.estimates import measure_rates
from coughsure.cp_service.model.counting.fixed_rule import FIXED_RATES, counted_by_p_values
from coughsure.cp_service.model.model_file import ModelFileError, load_model, save_model
from coughsure.features.descriptors import describe, probe_sound

RULE = CountRule({"cough": 1.0, "sneeze": -0.5}, {"speech": 0.005}, measure_rates([]))


@pytest.fixture(scope="module")
def bare():
    return replace(load_model().events, count_rules={})


def rewritten(model, path, change):
    save_model(model, path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(header := json.loads(members["model.json"]))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"model.json": json.dumps(header)}).items():
            archive.writestr(name, content)
    return load_model(path)


def test_the_label_furthest_over_its_least_margin_counts():
    scores = np.array([[2, 0, 0], [0.9, 0, 0], [0, 0.8, 1], [0, 0, 1]], float)
    members = {"cough": [0], "sneeze": [1], "other": [2]}
    assert RULE.counted_as(scores, members) == ["cough", None, "sneeze", None]


def test_a_rule_is_saved_changes_the_id_and_serves_every_calibration(bare, tmp_path):
    rule = replace(RULE, least_margins={"sneeze": -1e9})
    save_model(replace(bare, count_rules={"default": rule}), tmp_path / "model.npz")
    model = load_model(tmp_path / "model.npz")
    assert (model.count_rule, model.count_rates) == (rule, rule.rates)
    assert model.model_id != bare.model_id
    record = describe(probe_sound(), model.features)
    counted = {own.predict_records(record)[0].counted_as for own in model.variants.values()}
    assert counted == {"sneeze"}


def test_a_version_1_file_keeps_its_id_and_counts_by_the_fixed_rule(bare, tmp_path):
    def as_version_1(header):
        header["version"] = 1
        del header["count_rules"]

    model = rewritten(bare, tmp_path / "model.npz", as_version_1)
    assert (model.model_id, model.count_rates) == (bare.model_id, FIXED_RATES)
    prediction = model.predict(probe_sound())
    assert prediction.counted_as == counted_by_p_values(prediction.p_values)


@pytest.mark.parametrize("margins", [{"cough": float("nan")}, {"other": 0}, {"cough": "1"}, [1]])
def test_a_damaged_rule_is_refused(bare, tmp_path, margins):
    rules = {"default": RULE.to_json() | {"least_margins": margins}}
    with pytest.raises(ModelFileError, match="damaged"):
        rewritten(bare, tmp_path / "model.npz", lambda header: header.update(count_rules=rules))
