from pathlib import Path

from coughsure.cp_service.evaluation.confounds import source_warning
from coughsure.datasets.loading.clips import Clip


def clips(**sources):
    return [Clip(Path(), kind, "", name) for name, kinds in sources.items() for kind in kinds]


def test_labels_that_share_a_source_pass():
    mixed = clips(esc50=["coughing", "sneezing", "dog"], phones=["cough"], books=["speech"])
    assert source_warning(mixed, ["cough", "sneeze", "other"]) is None
    assert source_warning(clips(esc50=["coughing", "dog"], phones=["cough"])) is None


def test_a_shared_other_does_not_hide_two_labels_that_share_nothing():
    mixed = clips(lung=["wheeze", "normal"], phones=["cough", "speech"])
    warning = source_warning(mixed, ["wheeze", "cough", "other"])
    assert warning.startswith("cough (phones) and wheeze (lung) share no source")
