"""Prints the model card's tables: the shipped model on people and sources that it never met.

People left out: calibration and test clips trade places, so every clip outside training is tested.
Source left out: a source that never trained the model is left out of its calibration too.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from sources import CALIBRATION_ONLY, load_split

from coughsure.cp_service.model.calibration.clip_answers import one_for_each_clip
from coughsure.cp_service.model.calibration.examples import Describer
from coughsure.cp_service.model.calibration.rule_fitting import least_error_rule
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.calibration.strata import calibrate_in_strata
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, MONITOR_LABELS, OTHER, SNEEZE, label_of
from coughsure.cp_service.model.learning.event_training import clip_results
from coughsure.cp_service.model.learning.training import Split
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.model.sets.prediction import significance
from coughsure.datasets.examples import cuts
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation import acoustics
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE

CLEAN, MP3 = "as recorded", "8 kb/s MP3"
CONDITIONS = {
    CLEAN: None,
    "+6 dB an octave": lambda samples, _: acoustics.tilt(samples, 6),
    "denoised": acoustics.denoise,
    MP3: lambda samples, _: acoustics.as_lowest_mp3(samples),
}
HARD_KINDS = ("throat_clearing", "laughing", "sighing", "nose_blowing")


@dataclass(frozen=True)
class Trial:
    """One clip under one calibration."""

    clip: Clip
    prediction_set: list[str]
    counted: dict[str, Counter[str | None]]  # its events, by condition


Rows = dict[str, Callable[[Clip], bool]]


def truth(clip: Clip) -> str:
    return label_of(clip.label, MONITOR_LABELS)


class Bench:
    """The model's scores of the clips, which any of them can then calibrate."""

    def __init__(self, model: EventModel, clips: list[Clip], cache: Path | None):
        self.model, self.clips, classifier = model, clips, model.classifier
        describer = Describer(model.features, model.labels, True, cache)

        def score(labelled: cuts.Cut, other: cuts.Cut, condition: str = CLEAN) -> Scored:
            varied = [c for c in clips if truth(c) == COUGH or condition in (CLEAN, MP3)]
            return describer.score_cuts(classifier, varied, labelled, other, CONDITIONS[condition])

        self.for_rule = score(cuts.main_events, cuts.every_event)
        self.foremost = score(cuts.foremost_events, cuts.foremost_events)
        self.heard = {name: score(cuts.every_event, cuts.every_event, name) for name in CONDITIONS}

    def test(self, tested: Iterable[Clip], calibrating: Iterable[Clip]) -> list[Trial]:
        is_tested, calibrates = set(tested).__contains__, set(calibrating).__contains__
        members = self.model.calibration.members
        chosen = one_for_each_clip(self.foremost.where(calibrates), members)
        calibration = calibrate_in_strata(chosen, members)
        rule = least_error_rule(self.for_rule.where(calibrates), members, {})
        counted = defaultdict(lambda: defaultdict(Counter))
        for condition, scored in self.heard.items():
            own = scored.where(is_tested)
            for clip, label in zip(
                own.clips, rule.counted_as(own.class_scores, members), strict=True
            ):
                counted[clip][condition][label] += 1
        events = self.foremost.where(is_tested)
        answers, clips = clip_results(events, calibration), dict.fromkeys(events.clips)
        return [
            Trial(clip, list(np.compress(row > significance(0.9), answers.labels)), counted[clip])
            for clip, row in zip(clips, answers.p_values, strict=True)
        ]

    def people_left_out(self) -> list[Trial]:
        trials = []
        for folds in product((4, 5), range(1, 6)):
            tested = {c for c in self.clips if c.fold == folds[c.source in CALIBRATION_ONLY]}
            trials += self.test(tested, set(self.clips) - tested)
        return trials

    def sources_left_out(self, sources: Sequence[str], split: Split) -> list[Trial]:
        tested = {clip for clip in self.clips if clip.source in sources}
        return self.test(tested, set(split.calibration) - tested)


def rows_by_source(clips: Sequence[Clip], label: str) -> Rows:
    """Without ESC-50, some of whose recordings may have trained the model under other names."""
    sources = sorted({clip.source for clip in clips if truth(clip) == label} - {"esc50"})
    return {f"{label}, {s}": lambda c, s=s: (truth(c), c.source) == (label, s) for s in sources}


def rows_of_others(clips: Sequence[Clip]) -> Rows:
    rows = rows_by_source(clips, OTHER)
    rows["of bursts: laughs"] = lambda c: c.label == "amusement"
    for kind in HARD_KINDS:
        rows[f"of nonverbal: {kind}"] = lambda c, k=kind: (c.source, c.label) == ("nonverbal", k)
    return rows


def print_table(
    rows: Rows, columns: dict[str, tuple[list[Trial], Callable[[list[Trial]], str]]]
) -> None:
    print(f"\n| label, source | files | {' | '.join(columns)} |\n{'|---' * (2 + len(columns))}|")
    for name, keep in rows.items():
        own = [[t for t in trials if keep(t.clip)] for trials, _ in columns.values()]
        cells = [cell(t) if t else "" for t, (_, cell) in zip(own, columns.values(), strict=True)]
        print(
            f"| {name.replace('_', ' ')} | {len({t.clip for t in own[0]})} | {' | '.join(cells)} |"
        )


def files_counted(condition: str) -> Callable[[list[Trial]], str]:
    return lambda trials: (
        f"{np.mean([t.counted[condition][truth(t.clip)] > 0 for t in trials]):.0%}"
    )


def events_counted(condition: str) -> Callable[[list[Trial]], str]:
    def cell(trials: list[Trial]) -> str:
        total = sum((trial.counted[condition] for trial in trials), Counter())
        return " / ".join(f"{total[label] / total.total():.1%}" for label in (COUGH, SNEEZE))

    return cell


def sets(trials: list[Trial]) -> str:
    holds = np.mean([truth(t.clip) in t.prediction_set for t in trials])
    return f"{holds:.0%} / {np.mean([[truth(t.clip)] == t.prediction_set for t in trials]):.0%}"


def sampling_error(trials: list[Trial]) -> str:
    return f"±{196 * np.sqrt(0.9 * 0.1 / len({trial.clip for trial in trials})):.0f}"


def print_ambience(trials: list[Trial]) -> None:
    own = [trial for trial in trials if trial.clip.source == "ambience"]
    hours = {c: len(load_audio(c.path)) / SAMPLE_RATE / 3600 for c in {t.clip for t in own}}
    total = sum((trial.counted[CLEAN] for trial in own), Counter())
    heard = sum(hours[trial.clip] for trial in own)
    print(
        f"\nAn hour of ambience ({60 * sum(hours.values()):.0f} minutes of {len(hours)} places): "
        f"{total.total() / heard:.0f} events, {total[COUGH] / heard:.1f} coughs, "
        f"{total[SNEEZE] / heard:.1f} sneezes."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--cache", type=Path)
    args = parser.parse_args()
    model, split = load_model(args.model), load_split(args.data)
    clips = split.calibration + [clip for clip in split.held_out if clip.source != "timed"]
    bench = Bench(model, clips, args.cache)
    people = bench.people_left_out()
    sources = [
        trial for name in CALIBRATION_ONLY for trial in bench.sources_left_out([name], split)
    ]

    labelled = rows_by_source(clips, COUGH) | rows_by_source(clips, SNEEZE)
    for title, trials in (("People", people), ("Source", sources)):
        print(f"\n{title} left out: files in which their label is counted")
        print_table(
            rows_by_source(clips, COUGH), {n: (trials, files_counted(n)) for n in CONDITIONS}
        )
    both = {"people left out": people, "source left out": sources}
    print_table(
        rows_by_source(clips, SNEEZE), {n: (t, files_counted(CLEAN)) for n, t in both.items()}
    )
    print("\nEvents counted as a cough / as a sneeze")
    columns = {name: (trials, events_counted(CLEAN)) for name, trials in both.items()}
    print_table(
        rows_of_others(clips), columns | {f"people left out, {MP3}": (people, events_counted(MP3))}
    )
    print_ambience(people)
    print("\nThe 90% set holds the label / is exactly the label")
    columns = {name: (trials, sets) for name, trials in both.items()}
    print_table(
        labelled | rows_of_others(clips), {"sampling error": (people, sampling_error), **columns}
    )


if __name__ == "__main__":
    main()
