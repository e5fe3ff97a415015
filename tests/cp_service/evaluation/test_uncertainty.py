from pathlib import Path

import numpy as np
import pytest

from coughsure.cp_service.evaluation.uncertainty import group_resamples
from coughsure.datasets.loading.clips import Clip


@pytest.mark.parametrize("copies", [1, 20])
def test_more_clips_of_the_same_patients_add_no_certainty(copies):
    patients = np.arange(50).repeat(copies)
    weights = group_resamples([Clip(Path(), "wheeze", str(p), "ward") for p in patients])
    shares = weights @ (patients % 2) / weights.sum(axis=1)
    assert shares.std() == pytest.approx(0.5 / np.sqrt(50), rel=0.06)
