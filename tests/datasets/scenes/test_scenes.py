from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.scenes import marks
from coughsure.datasets.scenes.scene import Scene, make_scene
from coughsure.datasets.scenes.tapes import Tapes
from coughsure.datasets.scenes.tracks import make_track
from coughsure.datasets.simulation.synthetic import synthesise


def track(kind, label, seed=0, source="site", timed=None):
    samples = synthesise(kind, np.random.default_rng(seed))
    return make_track(Clip(Path(f"{kind}{seed}"), kind, str(seed), source), label, samples, timed)


@pytest.mark.parametrize("label", ["cough", "sneeze"])
def test_an_untimed_onset_is_marked_where_the_sound_swells(label):
    own = track(label, label)
    (anchor,), loudness = own.anchors, own.power[:, 20:].sum(axis=1)
    assert own.marks[anchor] == {"cough": marks.COUGH_ONSET, "sneeze": marks.SNEEZE_ONSET}[label]
    assert loudness[anchor - 4] < loudness[anchor : anchor + 8].max() / 10


@pytest.mark.parametrize("seed", range(10))
def test_the_coded_take_keeps_time_with_the_marks(seed):
    own = track("knock", "other", seed)
    first, coded = (np.argmax(take.max(axis=1) > -1.5) for take in (own.levels, own.coded))
    assert own.coded.shape == own.levels.shape
    assert abs(first - coded) <= 2


def test_only_the_timed_coughs_of_a_recording_may_be_onsets():
    own = marks.timed_marks(200, [(20, 45), (45, 80)])
    assert np.flatnonzero(marks.is_onset(own)).tolist() == [19, 20, 21, 22, 44, 45, 46, 47]
    assert not (own[60:] & marks.ONSETS).any()
    assert (own[100:] == marks.OTHER).all()


@pytest.mark.parametrize(("gain", "is_sure"), [(0.1, True), (100, False)])
def test_a_buried_onset_is_taught_as_neither(gain, is_sure):
    cough = Scene(np.ones((40, 64), "f4"), marks.timed_marks(40, [(10, 30)]))
    mixed = cough.mixed_with(Scene(gain * cough.power, marks.nothing_marked(40)))
    assert mixed.marks[10] & marks.COUGH_ONSET
    assert marks.is_onset(mixed.marks)[10] == is_sure


def test_the_variations_do_not_depend_on_the_label():
    cough = track("cough", "cough")
    other = replace(cough, label="other", marks=marks.nothing_marked(len(cough.marks)))
    vars(other)["anchors"] = cough.anchors
    for seed in range(40):
        one, two = (make_scene(t, t, [], np.random.default_rng(seed)) for t in (cough, other))
        np.testing.assert_array_equal(one.power, two.power)
        assert np.isfinite(one.power).all()
        assert one.marks.all()
        assert (two.marks == marks.OTHER).all()


def test_a_sound_that_is_mistaken_comes_up_more_often():
    tracks = [track("cough", "cough"), *(track("knock", "other", seed) for seed in range(5))]
    tapes = Tapes(tracks, [], np.random.default_rng(0))
    for _ in range(8):
        tape = tapes.draw(2048)
        tapes.note_mistakes(tape, (tape.owners == 3).astype(float))
    steps = np.bincount(tapes.draw(8192).owners, minlength=6)
    assert steps[3] > steps[[1, 2, 4, 5]].sum()
