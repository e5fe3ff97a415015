import numpy as np

from coughsure.cp_service.evaluation.sounds import draw_alignment
from coughsure.cp_service.model.warping.dtw import dtw_index
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.descriptors import describe, probe_sound


def test_the_path_drawn_costs_what_our_dtw_finds():
    first, second = synthesise("cough", np.random.default_rng(0)), probe_sound()
    axes = draw_alignment(first, second, ("cough", "sweep")).axes[0]
    across, up = axes.lines[0].get_data()
    under_the_path = axes.images[0].get_array()[up, across]
    expected = dtw_index(describe(first)["sequence"]).squared_distances(
        describe(second)["sequence"]
    )
    assert np.isclose(np.square(under_the_path).sum(), expected.item(), rtol=1e-3)
