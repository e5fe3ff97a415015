import numpy as np

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.descriptors import describe


def test_the_length_of_a_pause_counts_for_less_than_the_order_of_sounds():
    rng = np.random.default_rng(0)
    cough, knock = (synthesise(kind, rng)[:24_000] for kind in ("cough", "knock"))

    def sequence(first, pause, second):
        return describe(np.concatenate([first, np.zeros(256 * pause, "f4"), second]))["sequence"]

    brief = sequence(cough, 16, knock)
    assert brief.shape == (1, 32, 34)
    slower, swapped = sequence(cough, 100, knock), sequence(knock, 16, cough)
    assert np.linalg.norm(brief - slower) < np.linalg.norm(brief - swapped) / 4
