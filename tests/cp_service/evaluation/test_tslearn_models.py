import numpy as np
import pytest

from coughsure.cp_service.evaluation.tslearn_models import TSLEARN_MODELS
from coughsure.features.descriptors import as_records


def blips(targets, starts):
    """Silence but for one step, whose place among the values is the target."""
    sequences = np.zeros((len(targets), 12, 3))
    sequences[np.arange(len(targets)), starts, targets] = 1
    return as_records({"sequence": sequences})


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", TSLEARN_MODELS)
def test_a_sound_amid_silence_is_known_at_a_new_time(name, classes):
    targets = np.arange(classes).repeat(5)
    score = TSLEARN_MODELS[name](blips(targets, [2, 3, 4, 6, 7] * classes), targets, targets * 0)
    scores = score(blips(np.arange(classes), 5))
    assert scores.shape == (classes, classes)
    assert scores.argmax(axis=1).tolist() == list(range(classes))


@pytest.mark.parametrize("name", TSLEARN_MODELS)
def test_two_clips_are_enough_to_train_on(name):
    targets = np.arange(2)
    records = blips(targets, 5)
    assert np.isfinite(TSLEARN_MODELS[name](records, targets, targets)(records)).all()
