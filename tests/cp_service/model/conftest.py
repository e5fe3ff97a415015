import numpy as np
import pytest

from coughsure.datasets.simulation.synthetic import SOUNDS, synthesise
from coughsure.features.descriptors import describe


@pytest.fixture(scope="session")
def examples():
    """Records and labels of synthetic sounds, with the labels taking turns."""
    rng = np.random.default_rng(0)
    labels = np.array(list(SOUNDS) * 12)
    return np.concatenate([describe(synthesise(label, rng)) for label in labels]), labels
