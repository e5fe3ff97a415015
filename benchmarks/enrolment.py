"""Measures enrolment: a wearer's coughs against other people's.

No speaker here gave more than three recordings, so coughs of one bout are enrolled together.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from coughsure.cp_service.model.detection import detect
from coughsure.cp_service.model.enrolment import MIN_COUGHS, Enrolment
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, class_of
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.splitting.splits import assign_folds
from coughsure.features.decoding.audio import load_audio
from coughsure.features.descriptors import Records
from coughsure.features.encoding.learned_features import shipped_features

Coughs = Mapping[Clip, Records]
Trial = tuple[str, Records, Records]  # the wearer, coughs to enrol from, and later coughs
HEADER = (
    "data | coughs enrolled | wearers | own coughs | confidence | own kept | others ruled out | AUC"
)
STRANGERS = 30  # in each trial


def find_coughs(model: EventModel, clips: Sequence[Clip]) -> Coughs:
    found = {
        clip: [
            d.record for d in detect(model, [load_audio(clip.path)]) if d.prediction.label == COUGH
        ]
        for clip in clips
        if class_of(clip.label) == COUGH
    }
    return {clip: np.concatenate(records) for clip, records in found.items() if records}


def within_recordings(coughs: Coughs) -> Iterator[Trial]:
    for clip, own in coughs.items():
        for index in range(len(own)):
            yield clip.group, np.delete(own, index), own[[index]]


def across_recordings(coughs: Coughs) -> Iterator[Trial]:
    for clip, own in coughs.items():
        if rest := [coughs[c] for c in coughs if c.group == clip.group and c != clip]:
            yield clip.group, np.concatenate(rest), own


def row(name: str, coughs: Coughs, trials: Iterator[Trial], count: int = MIN_COUGHS) -> str:
    """At the highest confidence that `count` coughs support. Strangers are from the same source."""
    rng = np.random.default_rng(0)
    wearers, kept, ruled_out, wins = set(), [], [], []
    for wearer, known, later in trials:
        if len(known) < count:
            continue
        enrolled = rng.choice(known, count, replace=False)["sequence"]
        enrolment = Enrolment(shipped_features(), enrolled.reshape(count, -1))
        others = np.concatenate([own for clip, own in coughs.items() if clip.group != wearer])
        strangers = enrolment.p_values(rng.choice(others, STRANGERS))
        wearers.add(wearer)
        for p_value in enrolment.p_values(later):
            kept.append(p_value > enrolment.p_floor)
            ruled_out.append(np.mean(strangers <= enrolment.p_floor))
            wins.append(np.mean(np.sign(p_value - strangers) + 1) / 2)
    shares = (f"{np.mean(share):.0%}" for share in (count / (count + 1), kept, ruled_out))
    cells = (name, count, len(wearers), len(kept), *shares, f"{np.mean(wins):.2f}")
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds esc50/, coughs/ and so on")
    data, model = parser.parse_args().data, load_model()
    prompted = assign_folds(load_manifest(data / "coughs" / "manifest.csv"))
    phone = find_coughs(model, [clip for clip in prompted if clip.fold in (4, 5)])
    nonverbal = find_coughs(model, load_manifest(data / "nonverbal" / "manifest.csv"))
    print(f"| {HEADER} |\n{'| --- ' * len(HEADER.split('|'))}|")
    print(row("`nonverbal/`, another recording", nonverbal, across_recordings(nonverbal)))
    for name, coughs in (("`nonverbal/`", nonverbal), ("`coughs/`", phone)):
        print(row(f"{name}, same recording", coughs, within_recordings(coughs)))
    print(row("`coughs/`, same recording", phone, within_recordings(phone), count=9))


if __name__ == "__main__":
    main()
