import numpy as np
import pytest

from coughsure.datasets.simulation.acoustics import active_rms
from coughsure.datasets.simulation.mixtures import arrange, first_cough, only_cough, render


def burst(duration_s):
    return np.random.default_rng(0).standard_normal(round(duration_s * 16_000), np.float32)


def test_sounds_are_where_they_are_said_to_be_at_the_stated_ratio():
    rng = np.random.default_rng(0)
    sounds = arrange([[("long", burst(7))], [("short", burst(0.3))] * 2] * 8, 100, rng)
    noise = np.concatenate(list(render(sounds, 100, 20, rng)))
    for sound in sounds:
        noise[sound.start :][: len(sound.samples)] -= sound.samples
    ratios = [20 * np.log10(active_rms(sound.samples) / noise.std()) for sound in sounds]
    assert len(noise) == 1_600_000
    assert 14 <= min(ratios) < 20 < max(ratios) <= 26


def test_only_a_burst_as_long_as_one_cough_is_cut():
    cough, wail = (np.pad(burst(duration_s), 8000) for duration_s in (0.3, 2))
    assert len(first_cough(np.concatenate([cough, cough]))) == pytest.approx(4800, abs=1200)
    assert first_cough(wail) is None


def test_a_single_cough_loses_the_quiet_around_it_and_needs_none():
    assert len(only_cough(np.pad(burst(0.3), 16_000))) == pytest.approx(4800, abs=1200)
    assert np.array_equal(only_cough(burst(0.3)), burst(0.3))
    assert only_cough(burst(2)) is None


def test_a_cut_sound_is_placed_without_a_click():
    [sound] = arrange([[("step", np.ones(4000, np.float32))]], 5, np.random.default_rng(0))
    assert np.abs(np.diff(sound.samples, prepend=0, append=0)).max() < sound.samples.max() / 50


def test_recordings_of_ambience_take_turns_at_the_level_of_the_noise():
    rng = np.random.default_rng(0)
    time_s = np.arange(40 * 16_000, dtype=np.float32) / 16_000
    tones = [np.sin(2 * np.pi * 100 * time_s), 0.01 * np.sin(2 * np.pi * 300 * time_s[:80_000])]
    blocks = list(render([], 90, 10, rng, tones))
    assert [np.abs(np.fft.rfft(block)).argmax() / 30 for block in blocks] == [100, 300, 100]
    noise = next(render([], 30, 10, rng))
    assert [block.std() for block in blocks] == pytest.approx([noise.std()] * 3, rel=0.01)
