"""How often a night's interval holds the truth, and how wide it is, before and after listening.

`detect` runs once on real mixtures, and simulated nights are put together from its events. The
coughs are timed ones of held-out people. The distracting sounds are of sources that never trained
the model, and the counting rule is fitted again without them. The listener is always right.
"""

import argparse
import json
import subprocess
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from counting import is_at_home, print_heading, print_row, some
from numpy.random import Generator
from sources import load_split

from coughsure.cp_service.evaluation.onset_matching import match_onsets
from coughsure.cp_service.model.calibration.examples import Describer
from coughsure.cp_service.model.calibration.rule_fitting import least_error_rule
from coughsure.cp_service.model.counting.sounds import listening_prior
from coughsure.cp_service.model.detection import detect_in_clip
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, OTHER, class_of
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.examples import cuts
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.label_tracks import read_labels, track_beside
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.acoustics import active_rms, coloured_noise
from coughsure.datasets.simulation.mixtures import arrange, render
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE, Samples

NIGHT_HOURS, NIGHTS, COUGHS_AN_HOUR = 8, 60, (5, 20, 50, 100, 300)
SETTINGS, MINUTES_IN_A_SETTING, DISTRACTIONS_A_MINUTE, SETTINGS_IN_A_NIGHT = 12, 20, 2, 3
TAKES, PEOPLE_IN_A_NIGHT = 4, 8
SNR_DB = (15, 35)
STAGES = ("unheard", "after 100 sounds", "every doubtful sound heard")


class Take(NamedTuple):
    """Each sound has its band, what it was counted as, and what it is."""

    coughs: int
    sounds: list[tuple[int, str | None, str]]


def hear(model: EventModel, samples: Samples, true_s: Sequence[float]) -> Take:
    events = detect_in_clip(model, samples)
    starts_s = np.array([event.start_s for event in events])
    found = (true_s[true] for true, _ in match_onsets(true_s, starts_s.tolist()).pairs)
    coughs = {np.abs(starts_s - time_s).argmin() for time_s in found}
    sounds = [
        (event.prediction.band, event.prediction.counted_as, COUGH if n in coughs else OTHER)
        for n, event in enumerate(events)
    ]
    return Take(len(true_s), [sound for sound in sounds if sound[0]])  # Band 0 is never played.


def takes_of(
    model: EventModel, clip: Clip, places: Sequence[Samples], rng: Generator
) -> list[Take]:
    """A recording of coughs over a place or over noise, with two seconds on either side."""
    sound, takes = load_audio(clip.path), []
    if track := track_beside(clip.path):
        true_s = [2 + label.start_s for label in read_labels(track)]
    else:  # a single cough, cut tightly
        true_s = [2 + np.argmax(np.abs(sound) > np.abs(sound).max() / 5) / SAMPLE_RATE]
    padded = np.pad(sound, 2 * SAMPLE_RATE)
    for take in range(TAKES):
        place = places[rng.integers(len(places))] if take % 2 else coloured_noise(len(padded), rng)
        behind = np.resize(np.roll(place, rng.integers(len(place))), len(padded)) / place.std()
        level = active_rms(sound) * 10 ** (-rng.uniform(*SNR_DB) / 20)
        takes.append(hear(model, padded + np.float32(level) * behind, true_s))
    return takes


def minutes_of(
    model: EventModel, others: Sequence[Clip], places: Sequence[Samples], rng: Generator
) -> list[Take]:
    """Minutes with no cough, in one setting. Each source of distracting sounds is as likely."""
    sources = [[c for c in others if c.source == s] for s in sorted({c.source for c in others})]
    minutes, snr_db = [], rng.uniform(*SNR_DB)
    for _ in range(MINUTES_IN_A_SETTING):
        chosen = (sources[n] for n in rng.integers(len(sources), size=DISTRACTIONS_A_MINUTE))
        sounds = [load_audio(some(own, 1, rng)[0].path)[: 10 * SAMPLE_RATE] for own in chosen]
        placed = arrange([[("", sound)] for sound in sounds], 60, rng)
        minutes.append(hear(model, np.concatenate([*render(placed, 60, snr_db, rng, places)]), []))
    return minutes


def night(people: Sequence[list[Take]], settings: Sequence[list[Take]], rate: int, rng: Generator):
    takes = [take for own in some(people, PEOPLE_IN_A_NIGHT, rng) for take in own]
    minutes = [minute for own in some(settings, SETTINGS_IN_A_NIGHT, rng) for minute in own]
    parts, coughs = [minutes[n] for n in rng.integers(len(minutes), size=60 * NIGHT_HOURS)], 0
    while coughs < rate * NIGHT_HOURS:
        parts.append(takes[rng.integers(len(takes))])
        coughs += parts[-1].coughs
    return Take(coughs, [sound for part in parts for sound in part.sounds])


def print_nights(model: EventModel, name: str, nights: Sequence[Take]) -> None:
    given = {"prior": listening_prior(model.count_rates), "confidence": 0.9}
    command = ["node", "--no-warnings", Path(__file__).with_name("listening.js")]
    text = json.dumps(given | {"nights": [own.sounds for own in nights]})
    stages = zip(*json.loads(subprocess.check_output(command, input=text, text=True)), strict=True)
    true, cells = np.array([own.coughs for own in nights]), []
    for stage, counts in zip(STAGES, stages, strict=True):
        estimate, low, high, heard = (
            np.array([own[key] for own in counts]) for key in ("estimate", "low", "high", "heard")
        )
        held, width = np.mean((low <= true) & (true <= high)), np.median((high - low) / true)
        cells.append(f"{held:.0%} / {width:.0%} / {np.median(estimate / true - 1):+.0%}")
        if stage == STAGES[0]:
            from_zero = f"{np.mean(low == 0):.0%}"
    print_row(name, *cells, f"{np.median(heard):.0f}", from_zero)


def without(model: EventModel, calibration: Sequence[Clip], source: str) -> EventModel:
    clips = [clip for clip in calibration if clip.source != source]
    describer = Describer(model.features, model.labels, of_events=True)
    scored = describer.score_cuts(model.classifier, clips, cuts.main_events, cuts.every_event)
    rule = least_error_rule(scored, model.calibration.members, model.count_rule.false_rates)
    return replace(model, count_rules={model.active: rule})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path)
    parser.add_argument(
        "--household", action="store_true", help="distract with held-out talk, laughs and chores"
    )
    args = parser.parse_args()
    split, rng = load_split(args.data), np.random.default_rng(0)
    model = load_model(args.model)
    places = [load_audio(clip.path) for clip in split.held_out if clip.source == "ambience"]
    others = [
        c
        for name in ("nonverbal", "lung")
        for c in load_manifest(args.data / name / "manifest.csv")
    ]
    others += [clip for clip in split.held_out if clip.source == "timed"]
    rows = [(f"{rate}", "timed", rate) for rate in COUGHS_AN_HOUR]
    if args.household:
        others = [c for c in split.held_out if is_at_home(c) or c.source == "bursts"]
        rows = [("20, household", "timed", 20)]
    else:
        model = without(model, split.calibration, "nonverbal")
        rows.append(("20, patients", "patients", 20))
    others = [clip for clip in others if class_of(clip.label) != COUGH]
    settings = [
        minutes_of(model, others, some(places, 1, rng) if n % 2 else [], rng)
        for n in range(SETTINGS)
    ]
    people = {"timed": defaultdict(list), "patients": defaultdict(list)}
    for clip in split.held_out:
        if clip.source in people and clip.label == COUGH:
            people[clip.source][clip.group] += takes_of(model, clip, places, rng)
    print("Cells are coverage / width / error at 90%, the last two as median shares of the truth.")
    print_heading("coughs an hour", *STAGES, "sounds heard by then", "unheard from zero")
    for name, source, rate in rows:
        nights = [night(list(people[source].values()), settings, rate, rng) for _ in range(NIGHTS)]
        print_nights(model, name, nights)


if __name__ == "__main__":
    main()
