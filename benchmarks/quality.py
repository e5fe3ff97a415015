"""Measures the warnings about a recording's quality: on ordinary recordings, and on faulty ones.

The bedrooms and their faults are simulated, from real coughs and real ambience.
"""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from counting import print_heading, print_row

from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.model.scanning import scan
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.acoustics import active_rms, through_codec
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.blocks import BLOCK_S
from coughsure.features.quality.quality import Quality
from coughsure.features.quality.survey import Survey
from coughsure.features.quality.wording import warnings
from coughsure.features.samples import SAMPLE_RATE, Samples

MODEL = load_model(None)
BEDROOM_S, RECORDINGS_IN_A_BEDROOM = 300, 10
AAC = "mp4", "aac", 44_100, 64_000
STEP, BLOCK = SAMPLE_RATE // 50, BLOCK_S * SAMPLE_RATE


def hear(samples: Samples) -> tuple[int, Quality]:
    survey = Survey()
    rounded = (np.rint(samples.clip(-1, 1) * 2**15) / 2**15).astype(np.float32)
    events = list(scan(MODEL, np.split(rounded, range(BLOCK, len(rounded), BLOCK)), survey))
    return sum(event.prediction.counted_as == COUGH for event in events), survey.quality()


def bedrooms(timed: Sequence[Samples], places: Iterable[Samples]) -> Iterator[Samples]:
    """Ten recordings, 0 to 20 dB down, over one place at -75 to -55 dB."""
    rng = np.random.default_rng(0)
    for place in places:
        room = np.resize(place, BEDROOM_S * SAMPLE_RATE) / place.std()
        room *= 10 ** (rng.uniform(-75, -55) / 20)
        gain = 10 ** (rng.uniform(-20, 0) / 20)
        for index in rng.choice(len(timed), RECORDINGS_IN_A_BEDROOM):
            at = rng.integers(len(room) - len(timed[index]))
            room[at : at + len(timed[index])] += gain * timed[index]
        yield room


def is_kept(room: Samples, wait_s: float) -> np.ndarray:
    """What a recorder keeps that starts 35 dB under the loudest sound, and waits so long."""
    levels = room.reshape(-1, STEP).std(axis=1)
    waiting = np.ones(1 + round(wait_s * SAMPLE_RATE / STEP))
    is_loud = levels > max(levels.max() / 56, 3 * np.median(levels))
    return np.repeat(np.convolve(is_loud, waiting)[: len(levels)] > 0, STEP)


def print_warned(name: str, recordings: Iterable[Samples]) -> None:
    told = [warnings(hear(samples)[1]) for samples in recordings]
    causes = sorted({" ".join(line.split()[:4]) for lines in told for line in lines})
    print_row(name, f"{sum(map(bool, told))} of {len(told)}", "; ".join(causes))


def print_clipping(coughing: Sequence[Samples]) -> None:
    print_heading(
        "`timed` coughs over full scale", "counted, of the clean count", "after AAC", "warned of"
    )
    whole = [own / np.abs(own).max() for own in coughing]
    clean = sum(hear(own)[0] for own in whole)
    for gain_db in (10, 20, 30, 40):
        clipped = [(own * 10 ** (gain_db / 20)).clip(-1, 1) for own in whole]
        heard = [hear(own) for own in clipped]
        warned = sum(quality.clips_often for _, quality in heard)
        counted = sum(count for count, _ in heard) / clean
        coded = sum(hear(through_codec(own, *AAC) / 2)[0] for own in clipped) / clean
        print_row(f"{gain_db} dB", f"{counted:.0%}", f"{coded:.0%}", f"{warned} of {len(heard)}")


def print_noise(coughing: Sequence[Samples]) -> None:
    rng = np.random.default_rng(0)

    def tones(length: int, *hertz: int) -> Samples:
        turns = 2 * np.pi * np.arange(length) / SAMPLE_RATE
        return sum(np.sin(hz * turns + rng.uniform(0, 2 * np.pi)) / hz for hz in hertz)

    noises = {
        "white noise": lambda length: rng.normal(0, 1, length),
        "a tone of 1 kHz": lambda length: tones(length, 1000),
        "a buzz of 100 Hz": lambda length: tones(length, *range(100, 3000, 100)),
    }
    spaced = [np.pad(own * 0.05 / active_rms(own), (0, 2 * SAMPLE_RATE)) for own in coughing]
    groups = [np.concatenate(spaced[at : at + 5]) for at in range(0, len(spaced), 5)]
    clean = sum(hear(group)[0] for group in groups)
    for name, make in noises.items():
        print_heading(f"coughs over {name}", "counted, of the clean count", "time unmonitored")
        for snr_db in (20, 10, 5, 0, -5, -10):
            level = 0.05 * 10 ** (-snr_db / 20)
            pairs = ((group, make(len(group))) for group in groups)
            heard = [hear(group + noise * level / noise.std()) for group, noise in pairs]
            monitored = sum(q.monitored_s for _, q in heard) / sum(q.length_s for _, q in heard)
            counted = sum(count for count, _ in heard) / clean
            print_row(f"{snr_db} dB", f"{counted:.0%}", f"{1 - monitored:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    data = parser.parse_args().data
    clips = {
        source: load_manifest(data / source / "manifest.csv")
        for source in ("timed", "ambience", "coughs", "nonverbal", "readers")
    }
    timed, places = ([load_audio(c.path) for c in clips[name]] for name in ("timed", "ambience"))
    print_heading("recordings", "with a warning", "of")
    for source, own in clips.items():
        print_warned(f"`{source}`", (load_audio(clip.path) for clip in own))
    print_warned("quiet bedrooms", bedrooms(timed, places))
    some = list(bedrooms(timed, places[::2]))
    for wait_s in (0.3, 1, 3):
        cut = (room[is_kept(room, wait_s)] for room in some)
        print_warned(f"bedrooms with pauses cut after {wait_s:g} s", cut)
    print_warned("bedrooms with gated quiet", (room * is_kept(room, 1) for room in some))
    coughing = [own for own, clip in zip(timed, clips["timed"], strict=True) if clip.label == COUGH]
    print_clipping(coughing)
    print_noise(coughing)


if __name__ == "__main__":
    main()
