"""The model card's first table: the count on people who neither trained nor calibrated the model.

Beside it stand the same model at a looser threshold, the model that shipped before, and YAMNet.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sources import load_split

from coughsure.cp_service.evaluation.count_scores import score_onsets, total_score
from coughsure.cp_service.model.calibration.rule_fitting import least_error_rule
from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.detection import detect_in_clip
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, MONITOR_LABELS, OTHER, SNEEZE, label_of
from coughsure.cp_service.model.model_file import former_model, load_model
from coughsure.cp_service.model.sets.conformal import strangeness
from coughsure.datasets.examples.cuts import every_event, main_events
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.label_tracks import read_labels, track_beside
from coughsure.features.decoding.audio import load_audio
from coughsure.features.event_finding.events import find_events
from coughsure.features.published.yamnet import YAMNET_NAME, cough_scorer
from coughsure.features.samples import SAMPLE_RATE, Samples

TALK = ("readers", "speech")
LOOSER = 0.5  # taken off the least margin


class Event(NamedTuple):
    start_s: float
    counted_as: str | None


Counter = Callable[[Samples], list[Event]]


def ours(model: EventModel, samples: Samples) -> list[Event]:
    return [Event(e.start_s, e.prediction.counted_as) for e in detect_in_clip(model, samples)]


def looser(model: EventModel, samples: Samples) -> Iterator[Event]:
    for event in detect_in_clip(model, samples):
        scores = model.classifier.class_scores(event.record)
        margin = -strangeness(scores, {COUGH: model.calibration.members[COUGH]})[0, 0]
        is_cough = margin > model.count_rule.least_margins[COUGH] - LOOSER
        yield Event(event.start_s, COUGH if is_cough else event.prediction.counted_as)


def yamnet_counter(path: Path, calibration: Sequence[Clip]) -> Counter:
    """On the gate's events with their context, at the threshold that our own rule gives it."""
    score = cough_scorer(path)

    def scored(samples: Samples, cut=every_event) -> list[tuple[float, float]]:
        events = list(find_events([samples]))
        starts = [events[n].start_s for n in cut.choose(events, len(samples) / SAMPLE_RATE)]
        return [
            (s, score(samples[max(0, round((s - 0.2) * SAMPLE_RATE)) :][:15_600])) for s in starts
        ]

    clips, scores = [], []
    for clip in calibration:
        for _, own in scored(
            load_audio(clip.path), main_events if truth(clip) == COUGH else every_event
        ):
            clips.append(clip)
            scores.append([own, 0])
    rule = least_error_rule(Scored(clips, np.array(scores)), {COUGH: [0], OTHER: [1]}, {})
    least = rule.least_margins[COUGH]
    return lambda samples: [Event(s, COUGH if own > least else None) for s, own in scored(samples)]


def truth(clip: Clip) -> str:
    return label_of(clip.label, MONITOR_LABELS)


def figures(count: Counter, clips: Sequence[Clip]) -> Iterator[tuple[str, str]]:
    def heard(wanted: Callable[[Clip], bool]) -> list[tuple[Clip, float, list[Event]]]:
        sounds = ((clip, load_audio(clip.path)) for clip in clips if wanted(clip))
        return [(clip, len(own) / SAMPLE_RATE, list(count(own))) for clip, own in sounds]

    def in_files(name: str, wanted: Callable[[Clip], bool], label: str) -> tuple[str, str]:
        found = [any(e.counted_as == label for e in events) for *_, events in heard(wanted)]
        return f"{name} ({len(found)})", f"{np.mean(found):.0%}"

    def an_hour(name: str, sources: Sequence[str]) -> Iterator[tuple[str, str]]:
        _, lengths_s, events = zip(*heard(lambda clip: clip.source in sources), strict=True)
        for label in (COUGH, SNEEZE):
            false = sum(event.counted_as == label for own in events for event in own)
            rate = f"{false * 3600 / sum(lengths_s):.0f} ({false})"
            yield f"false {label}s an hour of {name} (in {sum(lengths_s) / 60:.0f} minutes)", rate

    scores = [
        score_onsets(
            [label.start_s for label in read_labels(track_beside(clip.path))],
            [event.start_s for event in events if event.counted_as == COUGH],
            length_s,
        )
        for clip, length_s, events in heard(lambda clip: clip.source == "timed")
    ]
    total, coughing = total_score(scores), total_score(own for own in scores if own.true)
    yield f"timed coughs ({total.true}): F1", f"{total.f1:.3f}"
    yield "sensitivity; precision", f"{total.sensitivity:.0%}; {total.precision:.0%}"
    yield "F1 in the recordings that have coughs", f"{coughing.f1:.3f}"
    yield f"exact count, with coughs ({coughing.recordings})", f"{coughing.exact_share:.0%}"
    yield f"exact count, all recordings ({total.recordings})", f"{total.exact_share:.0%}"
    yield in_files("laughs with a cough counted", lambda clip: clip.label == "amusement", COUGH)
    yield from an_hour("talk", TALK)
    yield from an_hour("ambience", ["ambience"])
    is_sneeze = lambda clip: truth(clip) == SNEEZE and clip.source != "esc50"  # noqa: E731
    yield in_files("sneezes found", is_sneeze, SNEEZE)
    yield in_files("patients' coughs counted", lambda clip: clip.source == "patients", COUGH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path)
    args = parser.parse_args()
    model, split = load_model(args.model), load_split(args.data)
    counters = {
        "coughsure": partial(ours, model),
        "looser": partial(looser, model),
        "without an encoder": partial(ours, former_model()),
        "YAMNet": yamnet_counter(args.data / "yamnet" / YAMNET_NAME, split.calibration),
    }
    columns = [dict(figures(count, split.held_out)) for count in counters.values()]
    print(f"| model {model.model_id} | {' | '.join(counters)} |\n|---{'|--:' * len(counters)}|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(column[name] for column in columns)} |")


if __name__ == "__main__":
    main()
