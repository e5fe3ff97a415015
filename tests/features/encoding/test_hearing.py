import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.cp_service.model.model_file import SHIPPED_MODEL, load_model
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.descriptors import describe, describe_recording
from coughsure.features.encoding.learned_features import load_features, shipped_features
from coughsure.features.encoding.levels import running_maximum
from coughsure.features.encoding.onsets import LEAST_APART, after_pauses, find_onsets
from coughsure.features.encoding.passage import STEP
from coughsure.features.support.errors import CoughsureError


def room(duration_s, starts_s):
    """The same simulated cough at each start, to within a step."""
    samples = np.random.default_rng(0).normal(0, 5e-4, duration_s * 16_000).astype(np.float32)
    cough = synthesise("cough", np.random.default_rng(1))
    cough = cough[np.abs(cough).argmax() - 400 :][:8000]
    for start_s in starts_s:
        samples[round(start_s * 16_000 / STEP) * STEP :][:8000] += cough
    return samples


def heard(*blocks):
    events = list(describe_recording(blocks, shipped_features()))
    return [e.start_s for e in events], np.concatenate([e.record["sequence"] for e in events])


@pytest.mark.parametrize("pieces", [3, 50, 997])
def test_how_the_blocks_are_cut_does_not_matter(pieces):
    samples = room(30, [1, 11.9, 13, 24.1, 29.3])
    starts, sequences = heard(samples)
    cut_starts, cut_sequences = heard(*np.array_split(samples, pieces))
    assert starts == cut_starts == pytest.approx([1, 11.9, 13, 24.1, 29.3], abs=0.08)
    np.testing.assert_array_equal(sequences, cut_sequences)


@pytest.mark.parametrize("start_s", np.arange(11.8, 12.2, 0.032).round(3))
def test_a_cough_between_two_tiles_is_heard_once_and_as_it_is_elsewhere(start_s):
    samples = room(16, [start_s])
    (start,), sequence = heard(samples)
    (earlier,), same = heard(samples[200 * STEP :])
    assert start - earlier == pytest.approx(200 * STEP / 16_000)
    np.testing.assert_allclose(sequence, same, atol=1e-2)


@pytest.mark.parametrize(("gain", "offset"), [(0.01, 0), (20, 0), (1, 0.2)])
def test_gain_and_offset_change_nothing(gain, offset):
    samples = room(5, [0.5, 3])
    starts, sequences = heard(samples)
    changed_starts, changed = heard(samples * gain + offset)
    assert starts == changed_starts
    np.testing.assert_allclose(sequences, changed, atol=0.25)


def test_a_clip_is_described_by_its_likeliest_onset(data):
    samples = load_audio(data / "odd-audio/clean.wav")
    whole = describe(samples, shipped_features())["sequence"]
    assert np.abs(heard(samples)[1] - whole).max(axis=(1, 2)).min() < 1e-2


def test_memory_does_not_grow_with_the_recording():
    block, peaks = room(12, [5]), []
    for count in (3, 3, 20):  # The first fills the caches.
        tracemalloc.start()
        assert sum(1 for _ in describe_recording([block] * count, shipped_features())) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=60), st.data())
def test_the_running_maximum_is_each_windows(values, data):
    width = data.draw(st.integers(1, len(values)))
    expected = [max(values[n : n + width]) for n in range(len(values) - width + 1)]
    assert running_maximum(np.array(values), width).tolist() == expected


@given(st.lists(st.sampled_from([0, 0.1, 0.5, 0.9]), min_size=1, max_size=60))
def test_onsets_keep_apart_and_include_the_likeliest(chance):
    onsets = find_onsets(np.array(chance))
    assert (np.diff(onsets) >= LEAST_APART).all()
    assert (np.argmax(chance) in onsets) == (max(chance) > 0)


@pytest.mark.parametrize(
    ("pause", "background", "gap", "onsets"),
    [(0.3, 1e-4, 12, 1), (0.03, 1e-4, 12, 2), (0.3, 0.2, 12, 2), (0.3, 1e-4, 22, 2)],
)
def test_a_burst_is_a_new_cough_only_after_a_pause(pause, background, gap, onsets):
    power, second = np.full(200, background), 2 * (30 + gap)
    power[60 : second + 15] = 1
    power[second - 5 : second] = pause
    assert len(after_pauses(np.array([30, 30 + gap]), np.ones(100), power)) == onsets


def test_the_agents_copy_of_the_encoder_is_the_shipped_models():
    assert shipped_features() == load_features(SHIPPED_MODEL) == load_model().features


def test_a_file_without_an_encoder_is_refused_by_name(tmp_path):
    (tmp_path / "text").write_text("hello")
    zipfile.ZipFile(tmp_path / "empty", "w").close()
    for name, cause in (("text", "not a cough"), ("empty", "not a cough"), ("no", "cannot read")):
        with pytest.raises(CoughsureError, match=f"{name}: {cause}"):
            load_features(tmp_path / name)
