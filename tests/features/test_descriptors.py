import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.descriptors import describe, probe_sound
from coughsure.features.support.errors import AudioError, CoughsureError

SHAPES = {
    "noise": lambda n, rng: rng.normal(size=n),
    "click": lambda n, rng: np.arange(n) == rng.integers(n),
    "step": lambda n, rng: np.arange(n) > rng.integers(n - 1),
    "tone": lambda n, rng: np.sin(np.arange(n) * rng.uniform(0.001, np.pi)),
    "nyquist": lambda n, rng: np.arange(n) % 2,
}


@pytest.fixture
def cough():
    return synthesise("cough", np.random.default_rng(1))


def distance(first, second):
    return np.linalg.norm(describe(first)["summary"] - describe(second)["summary"])


@given(st.sampled_from(list(SHAPES)), st.integers(1600, 100_000), st.integers(0, 99))
def test_any_sound_gives_a_finite_record_of_one_shape(shape, length, seed):
    record = describe(SHAPES[shape](length, np.random.default_rng(seed)).astype(np.float32))
    assert record.dtype == describe(probe_sound()).dtype
    assert all(np.isfinite(record[field]).all() for field in record.dtype.names)


def test_gain_offset_and_dead_time_change_little(cough):
    another = distance(cough, synthesise("cough", np.random.default_rng(2)))
    for saved in (cough * 1e-3, -cough, cough + 0.2, np.pad(cough, (12_345, 777))):
        assert distance(cough, saved) < another / 10


@pytest.mark.parametrize("start_s", [0, 58, 117])
def test_the_sound_is_found_anywhere_in_two_minutes(cough, start_s):
    rng = np.random.default_rng(0)
    recording = rng.normal(0, 1e-4, 120 * 16_000).astype(np.float32)
    recording[start_s * 16_000 :][: len(cough)] += cough
    assert distance(cough, recording) < distance(cough, synthesise("knock", rng)) / 2


@pytest.mark.parametrize("fault", [slice(800_000, 800_020), slice(800_100, None)])
def test_a_loud_click_or_step_does_not_hide_a_quiet_sound(cough, fault):
    recording = np.random.default_rng(0).normal(0, 1e-4, 60 * 16_000).astype(np.float32)
    recording[100_000:][: len(cough)] += cough / 30
    faulty = recording.copy()
    faulty[fault] += 0.9
    assert distance(recording, faulty) < distance(recording, recording[-80_000:]) / 10


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(16_000), "silent"),
        (np.arange(1599), "too short"),
        (np.arange(120 * 16_000 + 1), "too long"),
        (np.full(16_000, np.nan), "not finite"),
    ],
)
def test_meaningless_clips_are_refused(samples, cause):
    with pytest.raises(AudioError, match=cause):
        describe(samples.astype(np.float32))


def test_an_unknown_feature_set_lists_the_known(cough):
    with pytest.raises(CoughsureError, match="standard"):
        describe(cough, "best")
