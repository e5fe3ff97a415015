"""Plays held-out coughs in a simulated 8 by 6 m room, and compares ways of hearing them."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from coughloc import CoughLoc, Found
from counting import HOUSEHOLD
from joblib import Parallel, delayed
from sources import load_split

from coughsure.cp_service.evaluation.onset_matching import TOLERANCE_S
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, OTHER, class_of, label_of
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.cp_service.room.alignment import aligned_windows
from coughsure.cp_service.room.calibration import room_model
from coughsure.cp_service.room.events import find_room_events
from coughsure.cp_service.room.layout import Layout
from coughsure.cp_service.room.simulation import layout_of
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation import rooms
from coughsure.datasets.simulation.mixtures import first_cough
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import Samples

SIZE, RT60_S, PLACES = (8.0, 6.0), 0.4, 40
PLAYS = 2  # of each cough
SOURCES = ("esc50", "coughs", "speech")
OURS = "coughsure"


@dataclass
class Score:
    counts: Counter[str] = field(default_factory=Counter)
    errors_m: list[float] = field(default_factory=list)

    def add(self, found: Sequence[Found], played: Sequence[rooms.Played]) -> None:
        """A cough is matched once by a counted event, and located by its first event."""
        coughs = [sound for sound in played if sound.label == COUGH]
        self.counts.update(true=len(coughs), counted=sum(event.is_cough for event in found))
        for cough in coughs:
            near = [event for event in found if abs(event.start_s - cough.start_s) <= TOLERANCE_S]
            self.counts["hits"] += any(event.is_cough for event in near)
            if near and near[0].position is not None:
                self.errors_m.append(float(np.linalg.norm(cough.position - near[0].position)))

    def __str__(self) -> str:
        f1 = 2 * self.counts["hits"] / (self.counts["true"] + self.counts["counted"])
        return f"{f1:.3f}" + (f" / {np.median(self.errors_m):.2f} m" if self.errors_m else "")


def scenes_of(
    room: rooms.SimulatedRoom, clips: Sequence[Clip], noise: str, rng: np.random.Generator
) -> Iterator[rooms.Scene]:
    """Single coughs, and as many other sounds of a household."""
    cuts = (first_cough(load_audio(clip.path)) for clip in clips if class_of(clip.label) == COUGH)
    coughs = [(COUGH, samples) for samples in cuts if samples is not None] * PLAYS
    home = rng.permutation([clip for clip in clips if clip.label in HOUSEHOLD])[: len(coughs)]
    noises = [load_audio(c.path) for c in clips if c.label == rooms.NOISE_LABELS.get(noise)]
    return room.scenes(coughs + [(c.label, load_audio(c.path)) for c in home], noise, noises, rng)


def hear(model: EventModel, layout: Layout, recordings: Samples) -> list[tuple[Found, Prediction]]:
    heard = []
    for event in find_room_events(layout, aligned_windows(recordings[:, None]), model.features):
        (prediction,) = model.predict_records(event.record)
        heard.append(
            (Found(event.start_s, prediction.counted_as == COUGH, event.position), prediction)
        )
    return heard


def measure(
    model: EventModel, paper: CoughLoc, room: rooms.SimulatedRoom, clips: Sequence[Clip], noise: str
) -> dict[str, str]:
    rng, layout = np.random.default_rng([1, *noise.encode()]), layout_of(room)
    scores, sets = defaultdict(Score), defaultdict(list)
    for recordings, played in scenes_of(room, clips, noise, rng):
        node = rng.integers(len(layout.nodes))
        alone = replace(layout, nodes=[layout.nodes[node]])
        scores["a random node, CoughLoc"].add(paper.hear(alone.nodes, recordings[[node]]), played)
        scores["CoughLoc"].add(paper.hear(layout.nodes, recordings), played)
        heard = {
            f"a random node, {OURS}": hear(model, alone, recordings[[node]]),
            OURS: hear(model, layout, recordings),
            f"{OURS}, with faults": hear(model, layout, rooms.with_faults(recordings, rng)),
        }
        for name, events in heard.items():
            scores[name].add([found for found, _ in events], played)
        for found, prediction in heard[OURS]:
            sets[truth_at(found.start_s, played, model)].append(prediction.prediction_set(0.9))
    row = {name: str(score) for name, score in scores.items()}
    row["coughs, and events found"] = (
        f"{scores[OURS].counts['true']}, {sum(map(len, sets.values()))}"
    )
    for label in (COUGH, OTHER):
        covered = np.mean([label in labels for labels in sets[label]])
        exact = np.mean([labels == [label] for labels in sets[label]])
        row[f"{label} events: 90% set holds it / is it alone"] = f"{covered:.0%} / {exact:.0%}"
    return row


def truth_at(time_s: float, played: Sequence[rooms.Played], model: EventModel) -> str:
    sounding = (p.label for p in played if p.start_s - TOLERANCE_S <= time_s < p.end_s)
    return label_of(next(sounding, OTHER), model.labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path)
    args = parser.parse_args()
    model, rng = room_model(load_model(args.model)), np.random.default_rng(0)
    split = load_split(args.data)
    training, held_out = (
        [clip for clip in part if clip.source in SOURCES]
        for part in (split.training, split.held_out)
    )
    room = rooms.simulate_room(SIZE, RT60_S, rng, places=PLACES)

    # The baseline learns in this very room, from one training fold for each kind of noise.
    lessons = (
        scene
        for number, noise in enumerate(rooms.NOISE_DB)
        for scene in scenes_of(
            room, [clip for clip in training if clip.fold == number % 3 + 1], noise, rng
        )
    )
    paper = CoughLoc(lessons, rng)
    columns = Parallel(n_jobs=-1)(
        delayed(measure)(model, paper, room, held_out, noise) for noise in rooms.NOISE_DB
    )
    print("Simulated. Each method's cell is F1 / median position error.\n")
    print(f"| | {' | '.join(rooms.NOISE_DB)} |\n{'|---' * (len(columns) + 1)}|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(column[name] for column in columns)} |")


if __name__ == "__main__":
    main()
