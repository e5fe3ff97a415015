from dataclasses import replace

import numpy as np
import pytest

from coughsure.cp_service.model.detection import detect, detect_in_clip
from coughsure.cp_service.model.model_file import former_model, load_model
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.mixtures import arrange, first_cough, render
from coughsure.datasets.splitting.splits import assign_folds
from coughsure.features.decoding.audio import load_audio
from coughsure.features.support.errors import CoughsureError


def test_held_out_coughs_are_found_among_held_out_speech(data):
    coughs, speech = (
        [
            load_audio(clip.path)
            for clip in assign_folds(load_manifest(data / source / "manifest.csv"))
            if clip.fold == 5
        ]
        for source in ("coughs", "speech")
    )
    scenes = [[("cough", single)] for single in map(first_cough, coughs) if single is not None]
    rng = np.random.default_rng(0)
    sounds = arrange(scenes + [[("speech", samples)] for samples in speech[:20]], 600, rng)
    events = detect(load_model(), render(sounds, 600, 30, rng))

    found = np.array([event.start_s for event in events if event.prediction.label == "cough"])
    true = np.array([sound.start / 16_000 for sound in sounds if sound.label == "cough"])
    matches = np.abs(found[:, None] - true) <= 0.25
    assert matches.any(axis=0).mean() > 0.85
    assert matches.any(axis=1).mean() > 0.9


def test_a_model_of_whole_clips_says_that_it_cannot_detect():
    with pytest.raises(CoughsureError, match="whole clips only"):
        list(detect(replace(former_model(), events=None), []))


def test_a_steady_clip_has_no_events():
    hiss = np.random.default_rng(0).normal(0, 0.01, 80_000).astype(np.float32)
    assert detect_in_clip(load_model(), hiss) == []
