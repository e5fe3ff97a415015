import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.datasets.examples.augmentation import augment
from coughsure.datasets.examples.cuts import SIMULATIONS
from coughsure.datasets.examples.event_augmentation import vary_event
from coughsure.datasets.examples.extraction import describe_clips
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation import acoustics
from coughsure.datasets.simulation.synthetic import write_manifest
from coughsure.features.samples import check_clip


@given(st.integers(1600, 40_000), st.floats(0.001, 1), st.integers(0, 9999))
def test_any_clip_stays_a_clip(length, share_with_sound, seed):
    rng = np.random.default_rng(seed)
    samples = rng.standard_normal(length, np.float32)
    samples[round(length * share_with_sound) :] = 0
    varied = augment(samples, rng)
    check_clip(varied)
    assert varied.dtype == np.float32


def test_noise_is_set_against_the_sound_and_not_the_silence_around_it():
    burst = np.pad(np.sin(np.arange(3200, dtype=np.float32)), 32_000)
    noise = acoustics.add_noise(burst, np.random.default_rng(0), snr_db=20) - burst
    assert noise.std() == pytest.approx(0.0707, rel=0.02)


def test_a_late_start_never_takes_the_whole_sound():
    rng = np.random.default_rng(0)
    sound = rng.standard_normal(1500, np.float32)
    assert len(acoustics.start_late(np.pad(sound, (0, 30_000)), rng)) == 31_500
    assert 23_500 <= len(acoustics.start_late(np.pad(sound, (30_000, 0)), rng)) <= 29_900


def test_the_cache_gives_what_would_be_computed(tmp_path):
    clips = load_manifest(write_manifest(tmp_path, np.random.default_rng(0), count=1))
    cache = tmp_path / "cache"
    results = []
    for options in ({}, {"vary": augment, "seed": 1}, {"vary": augment, "seed": 2}):
        fresh = describe_clips(clips, **options)
        describe_clips(clips, cache=cache, **options)
        next(cache.iterdir()).write_bytes(b"damaged")
        assert np.array_equal(describe_clips(clips[::-1], cache=cache, **options), fresh[::-1])
        results.append(fresh.tobytes())
    assert len(set(results)) == 3


@given(st.integers(1600, 18_400), st.sampled_from([None, *SIMULATIONS]), st.integers(0, 9999))
def test_a_varied_event_is_an_event_or_nothing(length, foil, seed):
    rng = np.random.default_rng(seed)
    event = rng.standard_normal(length, np.float32) * np.geomspace(1, 0.01, length, dtype="f4")
    place = rng.standard_normal(5000, np.float32)
    varied = vary_event(SIMULATIONS[foil](event, rng) if foil else event, rng, [place])
    if varied is not None:
        check_clip(varied)
        assert varied.dtype == np.float32
        assert len(varied) <= 18_400


def test_denoising_takes_the_noise_and_leaves_the_sound():
    rng = np.random.default_rng(0)
    noisy = np.pad(rng.standard_normal(3200), 16_000) + rng.normal(0, 0.03, 35_200)
    clean = acoustics.denoise(noisy.astype(np.float32), rng)
    assert clean[:14_000].std() < 0.01
    assert clean[16_000:19_200].std() > 0.7
