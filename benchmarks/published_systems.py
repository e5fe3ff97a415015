"""Compares three systems on the same sound events."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from coughsure.cp_service.evaluation.experiment import evaluate
from coughsure.cp_service.evaluation.metrics import by_class, prediction_sets
from coughsure.cp_service.evaluation.results import Results
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE, label_of
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.splitting.splits import assign_folds
from coughsure.features.descriptors import EVENT_FEATURES

SYSTEMS = {
    "default": ("dtw-svm", EVENT_FEATURES),
    "SymDetector": ("symdetector", "symdetector"),
    "Rahman": ("forest", "rahman"),
}
COLUMNS = ("label", "events", "system", "sensitivity", "precision", "specificity", "coverage")


def label_row(results: Results, label: str, system: str) -> list[str]:
    own = np.array(results.held_out.truths) == label
    sets = prediction_sets(results.held_out, DEFAULT_CONFIDENCE)
    figures = by_class(results)[label]
    specificity = np.mean(np.array(results.predictions)[~own] != label)
    coverage = sets[results.held_out.is_true][own].mean()
    shares = (figures["recall"], figures["precision"], specificity, coverage)
    size = sets[own].sum(axis=1).mean()
    return [label, str(own.sum()), system, *(f"{share:.1%}" for share in shares), f"{size:.2f}"]


def overall_row(results: Results, system: str) -> list[str]:
    sets = prediction_sets(results.held_out, DEFAULT_CONFIDENCE)
    coverage, size = sets[results.held_out.is_true].mean(), sets.sum(axis=1).mean()
    return ["all", str(len(sets)), system, "", "", "", f"{coverage:.1%}", f"{size:.2f}"]


def compare(clips: Sequence[Clip], labels: Sequence[str], cache: Path | None) -> None:
    clips = [replace(clip, label=label_of(clip.label, labels)) for clip in assign_folds(clips)]
    results = {
        system: evaluate(clips, classifier, features, events=True, cache=cache)
        for system, (classifier, features) in SYSTEMS.items()
    }
    rows = [[*COLUMNS, "set size"], ["---"] * (len(COLUMNS) + 1)]
    for label in (*labels, OTHER):
        rows += [label_row(own, label, system) for system, own in results.items()]
    rows += [overall_row(own, system) for system, own in results.items()]
    print(*(f"| {' | '.join(row)} |" for row in rows), "", sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds esc50/, coughs/ and so on")
    parser.add_argument("--cache", type=Path, help="keep features here for reuse")
    args = parser.parse_args()
    coughs, speech, nonverbal = (
        load_manifest(args.data / name / "manifest.csv")
        for name in ("coughs", "speech", "nonverbal")
    )
    compare(nonverbal, (COUGH, SNEEZE, "throat_clearing", "nose_blowing"), args.cache)
    compare([*load_esc50(args.data / "esc50"), *coughs, *speech], (COUGH, SNEEZE), args.cache)


if __name__ == "__main__":
    main()
