"""Scores cough counting on simulated hours, mixed from people whom the model never heard."""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from sources import load_split

from coughsure.cp_service.model.detection import Detection, detect_in_clip
from coughsure.cp_service.model.labels import COUGH, class_of
from coughsure.cp_service.model.model import Model
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.datasets.clips import Clip
from coughsure.datasets.mixtures import Placed, arrange, first_cough, only_cough, render
from coughsure.features.decoding.audio import load_audio
from coughsure.features.event_finding.events import LEAD, TAIL
from coughsure.features.published.yamnet import YAMNET_NAME, cough_scorer
from coughsure.features.samples import SAMPLE_RATE, Samples

HOUR_S = 3600
TOLERANCE_S = 0.25
HOUSEHOLD = {
    *("breathing", "brushing_teeth", "can_opening", "cat", "clapping", "clock_alarm", "clock_tick"),
    *("crying_baby", "dog", "door_wood_creaks", "door_wood_knock", "drinking_sipping"),
    *("footsteps", "glass_breaking", "keyboard_typing", "laughing", "mouse_click"),
    *("pouring_water", "sneezing", "snoring", "toilet_flush", "vacuum_cleaner", "washing_machine"),
    *("water_drops", "speech"),
}
SINGLE_COUGH_SOURCES = ("covered", "pocket", "patients")
VOICE_SOURCES = ("speech", "words", "babies")
YAMNET_THRESHOLD = 0.1

GATE, COUNTED = "the gate alone", "counted"
RULES: dict[str, Callable[[Prediction, float], bool]] = {
    GATE: lambda ours, yamnet: True,
    COUNTED: lambda ours, yamnet: ours.counted_as == COUGH,
    "clear at 90%": lambda ours, yamnet: ours.prediction_set(0.9) == [COUGH],
    "possible at 90%": lambda ours, yamnet: COUGH in ours.prediction_set(0.9),
    "YAMNet": lambda ours, yamnet: yamnet > YAMNET_THRESHOLD,
}
Sound = tuple[str, Samples]


@dataclass
class Tally:
    """True coughs by their source, and false ones by what sounded."""

    hits: Counter[str] = field(default_factory=Counter)
    false: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class Bench:
    """Each of the `coughs` is labelled with its source."""

    model: Model
    yamnet: Callable[[Samples], float]
    coughs: Sequence[Sound]
    hours: int

    def measure(
        self, others: Sequence[Sound], snr_db: float, ambience: Sequence[Samples]
    ) -> dict[str, Tally]:
        tallies = {rule: Tally() for rule in RULES}
        for hour in range(self.hours):
            rng = np.random.default_rng(hour)
            scenes = in_bouts(self.coughs, rng) + [[sound] for sound in others]
            sounds = arrange(scenes, HOUR_S, rng)
            mixture = np.concatenate(list(render(sounds, HOUR_S, snr_db, rng, ambience)))
            for rule, counted in self.count(mixture).items():
                self._match(counted, sounds, tallies[rule])
        return tallies

    def count(self, recording: Samples) -> dict[str, list[Detection]]:
        events = detect_in_clip(self.model, recording)
        scored = [(event, self.yamnet(samples_of(event, recording))) for event in events]
        return {
            rule: [event for event, yamnet in scored if counts(event.prediction, yamnet)]
            for rule, counts in RULES.items()
        }

    def _match(self, counted: Sequence[Detection], sounds: Sequence[Placed], tally: Tally) -> None:
        """Each true cough matches at most one counted onset."""
        sources = {source for source, _ in self.coughs}
        starts = np.array([sound.start for sound in sounds]) / SAMPLE_RATE
        ends = starts + np.array([len(sound.samples) for sound in sounds]) / SAMPLE_RATE
        unmatched = np.array([sound.label in sources for sound in sounds])
        for event in counted:
            errors = np.where(unmatched, np.abs(starts - event.start_s), np.inf)
            overlaps = np.minimum(ends, event.end_s) - np.maximum(starts, event.start_s)
            if errors.min() <= TOLERANCE_S:
                unmatched[errors.argmin()] = False
                tally.hits[sounds[errors.argmin()].label] += 1
            elif overlaps.max() > 0:
                label = sounds[overlaps.argmax()].label
                tally.false["part of a cough" if label in sources else label] += 1
            else:
                tally.false["background"] += 1


def samples_of(event: Detection, recording: Samples) -> Samples:
    start, end = round(event.start_s * SAMPLE_RATE), round(event.end_s * SAMPLE_RATE)
    return recording[max(0, start - LEAD) : end + TAIL]


def in_bouts(coughs: Sequence[Sound], rng: np.random.Generator) -> list[list[Sound]]:
    left = [coughs[index] for index in rng.permutation(len(coughs))]
    bouts = []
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


def load_sounds(clips: Sequence[Clip], wanted: Callable[[Clip], bool]) -> list[Sound]:
    return [(clip.label, load_audio(clip.path)) for clip in clips if wanted(clip)]


def is_at_home(clip: Clip) -> bool:
    return clip.source in VOICE_SOURCES or (clip.source == "esc50" and clip.label in HOUSEHOLD)


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_totals(bench: Bench, name: str, tallies: dict[str, Tally]) -> None:
    cells = [
        f"{tally.hits.total() / bench.hours / len(bench.coughs):.1%} / "
        f"{round(tally.false.total() / bench.hours, 1):,g}"
        for tally in tallies.values()
    ]
    causes = ", ".join(f"{kind} ({n})" for kind, n in tallies[COUNTED].false.most_common(3))
    print_row(name, *cells, causes.replace("_", " "))


def print_by_source(bench: Bench, rows: dict[str, dict[str, Tally]]) -> None:
    sizes = Counter(source for source, _ in bench.coughs)
    print_heading("gate / counted / YAMNet", *(f"{source} ({n})" for source, n in sizes.items()))
    for name, tallies in rows.items():
        shown = [tallies[rule].hits for rule in (GATE, COUNTED, "YAMNet")]
        cells = [
            " / ".join(f"{hits[source] / bench.hours / size:.0%}" for hits in shown)
            for source, size in sizes.items()
        ]
        print_row(name, *cells)


def print_ambience_alone(bench: Bench, ambience: Sequence[Samples]) -> None:
    hours = sum(map(len, ambience)) / SAMPLE_RATE / HOUR_S
    counts = [bench.count(recording) for recording in ambience]
    cells = [f"- / {sum(len(own[rule]) for own in counts) / hours:,.0f}" for rule in RULES]
    print_row(f"ambience alone, {60 * hours:.0f} min", *cells, "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--hours", type=int, default=1, help="for each row")
    args = parser.parse_args()
    clips = load_split(args.data).held_out
    coughing = [clip for clip in clips if class_of(clip.label) == COUGH]
    rest = [clip for clip in clips if class_of(clip.label) != COUGH]
    home = load_sounds(rest, is_at_home)
    human = load_sounds(rest, lambda clip: clip.source == "nonverbal")
    ambience = [load_audio(clip.path) for clip in rest if clip.source == "ambience"]
    yamnet = cough_scorer(args.data / "yamnet" / YAMNET_NAME)
    bench = Bench(load_model(args.model), yamnet, single_coughs(coughing), args.hours)

    print(f"An hour has {len(bench.coughs)} coughs, cut from {len(coughing)} recordings,")
    print(f"and {len(home)} distractions. One row adds {len(human)} human noises.")
    print("Cells are sensitivity / false coughs an hour.")
    print_heading("background", *RULES, "commonest false counts")
    conditions = {
        f"{name}, {snr_db} dB": (home, snr_db, background)
        for name, background in (("noise", []), ("ambience", ambience))
        for snr_db in (30, 20, 10, 5)
    } | {"noise, 20 dB, human noises": (home + human, 20, [])}
    rows = {}
    for name, condition in conditions.items():
        rows[name] = bench.measure(*condition)
        print_totals(bench, name, rows[name])
    print_ambience_alone(bench, ambience)
    print_by_source(bench, rows)


if __name__ == "__main__":
    main()
