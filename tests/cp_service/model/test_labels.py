import pytest

from coughsure.cp_service.model.labels import MONITOR_LABELS, choose_labels, label_of, read_as_other


@pytest.mark.parametrize(
    "kind", ["coughs", "Cough.", "coughing", " 'COUGH' ", "\u201ccoughed\u201d", "\uff43ough"]
)
def test_plain_variants_are_the_label(kind):
    assert label_of(kind, MONITOR_LABELS) == "cough"
    assert label_of(kind, ["dog", "coughing"]) == "coughing"


def test_what_no_label_names_is_listed():
    kinds = ["Sneezes", "no cough", "cough?", "caugh", "caugh", "other", "Others"]
    assert read_as_other(kinds, MONITOR_LABELS) == {"caugh": 2, "no cough": 1, "cough?": 1}


def test_a_models_own_labels_stay_apart():
    labels = ["crackle", "crackles", "wheeze"]
    assert [label_of(kind, labels) for kind in (*labels, "Wheezing")] == [*labels, "wheeze"]
    assert choose_labels(labels) == labels


def test_variants_train_as_one_label_and_esc50_keeps_its_names():
    assert choose_labels(["coughs", "cough.", "coughing", "sneezes"]) == ["cough", "sneeze"]
    assert choose_labels(["sneezing", "coughing", "dog"]) == ["coughing", "dog", "sneezing"]
