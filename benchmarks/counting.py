"""Scores cough counting on simulated hours, mixed from people whom the model never heard.

`--margins` shows instead how the count's error follows the threshold. As that is a choice, it
uses the calibration clips.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sources import load_split

from coughsure.cp_service.evaluation.onset_matching import TOLERANCE_S, match_onsets
from coughsure.cp_service.model.detection import FILE_BATCH, detect
from coughsure.cp_service.model.event_model import Detection, EventModel
from coughsure.cp_service.model.labels import COUGH, class_of
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.model.sets.conformal import strangeness
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation.mixtures import Placed, arrange, first_cough, only_cough, render
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE, Samples

HOUR_S = 3600
HOUSEHOLD = {
    *("breathing", "brushing_teeth", "can_opening", "cat", "clapping", "clock_alarm", "clock_tick"),
    *("crying_baby", "dog", "door_wood_creaks", "door_wood_knock", "drinking_sipping"),
    *("footsteps", "glass_breaking", "keyboard_typing", "laughing", "mouse_click"),
    *("pouring_water", "sneezing", "snoring", "toilet_flush", "vacuum_cleaner", "washing_machine"),
    *("water_drops", "speech"),
}
SINGLE_COUGH_SOURCES = ("covered", "pocket", "patients")
VOICE_SOURCES = ("speech", "words", "babies", "readers")
COUGHS, DISTRACTIONS, BURSTS = 200, 300, 50  # in an hour, at most
RULES: dict[str, Callable[[Detection], bool]] = {
    "every event": lambda event: True,
    "counted": lambda event: event.prediction.counted_as == COUGH,
    "clear at 90%": lambda event: event.prediction.prediction_set(0.9) == [COUGH],
    "possible at 90%": lambda event: COUGH in event.prediction.prediction_set(0.9),
}
Sound = tuple[str, Samples]


class Hour(NamedTuple):
    coughs: list[Placed]
    events: list[Detection]

    def score(self, counted: Sequence[bool]) -> tuple[list[Placed], int]:
        """The coughs that were found, and the number of false ones."""
        true_s = [cough.start / SAMPLE_RATE for cough in self.coughs]
        starts_s = np.compress(counted, [event.start_s for event in self.events])
        pairs, _, false = match_onsets(true_s, starts_s.tolist())
        return [self.coughs[index] for index, _ in pairs], len(false)

    def in_coughs(self) -> np.ndarray:
        spans = np.array([(c.start, c.start + len(c.samples)) for c in self.coughs]) / SAMPLE_RATE
        starts_s = np.array([[event.start_s] for event in self.events])
        return ((spans[:, 0] - TOLERANCE_S <= starts_s) & (starts_s < spans[:, 1])).any(axis=1)


class Sounds:
    """Each of the `coughs` is labelled with its source."""

    def __init__(self, clips: Sequence[Clip]) -> None:
        rng = np.random.default_rng(0)
        rest = [clip for clip in clips if class_of(clip.label) != COUGH]
        coughing = [c for c in clips if class_of(c.label) == COUGH and c.source != "timed"]
        self.coughs = some(single_coughs(coughing), COUGHS, rng)
        self.home = some(load_sounds(rest, is_at_home), DISTRACTIONS - BURSTS, rng)
        self.home += load_sounds(some([c for c in rest if c.source == "bursts"], BURSTS, rng))
        self.human = some(load_sounds(rest, lambda clip: clip.source == "nonverbal"), BURSTS, rng)
        self.ambience = [load_audio(clip.path) for clip in rest if clip.source == "ambience"]

    def hear(
        self, model: EventModel, others: Sequence[Sound], snr_db: float, places: Sequence[Samples]
    ) -> Hour:
        rng, sources = np.random.default_rng(0), {source for source, _ in self.coughs}
        placed = arrange(in_bouts(self.coughs, rng) + [[sound] for sound in others], HOUR_S, rng)
        events = detect(model, render(placed, HOUR_S, snr_db, rng, places), batch=FILE_BATCH)
        return Hour([sound for sound in placed if sound.label in sources], list(events))


def some(things: Sequence, most: int, rng: np.random.Generator) -> list:
    return [things[index] for index in rng.permutation(len(things))[:most]]


def in_bouts(coughs: Sequence[Sound], rng: np.random.Generator) -> list[list[Sound]]:
    left, bouts = some(coughs, len(coughs), rng), []
    while left:
        size = rng.integers(1, 4)
        bouts.append(left[:size])
        left = left[size:]
    return bouts


def single_coughs(clips: Sequence[Clip]) -> list[Sound]:
    """Labelled with their sources. A recording from which none can be cut is left out."""
    singles = []
    for clip in clips:
        cut = only_cough if clip.source in SINGLE_COUGH_SOURCES else first_cough
        if (cough := cut(load_audio(clip.path))) is not None:
            singles.append((clip.source, cough))
    return singles


def load_sounds(clips: Sequence[Clip], wanted: Callable[[Clip], bool] = bool) -> list[Sound]:
    return [(clip.label, load_audio(clip.path)) for clip in clips if wanted(clip)]


def is_at_home(clip: Clip) -> bool:
    return clip.source in VOICE_SOURCES or (clip.source == "esc50" and clip.label in HOUSEHOLD)


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_conditions(model: EventModel, sounds: Sounds) -> None:
    sizes = Counter(source for source, _ in sounds.coughs)
    print(f"An hour has these coughs: {dict(sizes)}. Cells are sensitivity / false coughs.")
    print_heading("background", *RULES, "counted of `patients`; of the rest")
    conditions = {
        f"{name}, {snr_db} dB": (sounds.home, snr_db, places)
        for name, places in (("noise", []), ("ambience", sounds.ambience))
        for snr_db in (30, 20, 10, 5, 0)
    } | {"noise, 20 dB, human noises": (sounds.home + sounds.human, 20, [])}
    for name, condition in conditions.items():
        hour = sounds.hear(model, *condition)
        scores = {rule: hour.score(list(map(own, hour.events))) for rule, own in RULES.items()}
        cells = [
            f"{len(found) / sizes.total():.0%} / {false:,}" for found, false in scores.values()
        ]
        found = Counter(cough.label == "patients" for cough in scores["counted"][0])
        shares = found[True] / sizes["patients"], found[False] / (sizes.total() - sizes["patients"])
        print_row(name, *cells, "; ".join(f"{share:.0%}" for share in shares))


def print_margins(model: EventModel, sounds: Sounds) -> None:
    hours = [sounds.hear(model, sounds.home, 30, places) for places in ([], sounds.ambience)]
    members = {COUGH: model.calibration.members[COUGH]}
    records = [np.concatenate([event.record for event in hour.events]) for hour in hours]
    margins = [-strangeness(model.classifier.class_scores(own), members)[:, 0] for own in records]
    print(f"The model's margin is {model.count_rule.least_margins[COUGH]:.2f}.")
    print_heading("margin", "missed of 20", "false an hour", "root mean square error")
    for least in np.arange(-0.5, 0.35, 0.1):
        scores = [hour.score(own > least) for hour, own in zip(hours, margins, strict=True)]
        missed = 20 * np.mean([1 - len(found) / len(sounds.coughs) for found, _ in scores])
        # A second count within a cough is as rare as coughs are, and this hour has far over 20.
        weights = [np.where(hour.in_coughs(), 20 / len(sounds.coughs), 1) for hour in hours]
        counted = np.mean([w @ (own > least) for w, own in zip(weights, margins, strict=True)])
        false = counted - (20 - missed)
        error = np.sqrt((false - missed) ** 2 + false + missed)
        print_row(f"{least:.1f}", *(f"{number:.1f}" for number in (missed, false, error)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--margins", action="store_true")
    args = parser.parse_args()
    model, split = load_model(args.model), load_split(args.data)
    if args.margins:
        print_margins(model, Sounds(split.calibration))
    else:
        print_conditions(model, Sounds(split.held_out))


if __name__ == "__main__":
    main()
