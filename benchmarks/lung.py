"""Scores wheeze against normal breaths, split by patient."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coughsure.cp_service.evaluation.experiment import evaluate
from coughsure.cp_service.evaluation.metrics import prediction_sets
from coughsure.cp_service.evaluation.results import Results
from coughsure.cp_service.evaluation.uncertainty import group_resamples
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.features.descriptors import DEFAULT_FEATURES
from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError

SYSTEMS = {
    "default": ("dtw-svm", DEFAULT_FEATURES),
    "Uwaoma, k-NN": ("uwaoma-knn", "uwaoma"),
    "Uwaoma, SVM": ("uwaoma-svm", "uwaoma"),
    "Uwaoma, forest": ("uwaoma-forest", "uwaoma"),
}
# Each figure has a value for each row of weights: the clips as they are, then the resamples.
Figures = dict[str, Floats]


def mean(values: NDArray[np.generic], weights: Floats) -> Floats:
    return weights @ values / weights.sum(axis=1)


def by_label(results: Results, title: str, hits: NDArray[np.bool_], weights: Floats) -> Figures:
    held_out = results.held_out
    return {
        f"{title} {label}, %": 100 * mean(hits, weights * own)
        for label, own in zip(held_out.labels, held_out.is_true.T, strict=True)
    }


def best_label_figures(results: Results, weights: Floats) -> Figures:
    right = np.equal(results.predictions, results.held_out.truths)
    recalls = by_label(results, "recall of", right, weights)
    return {
        "accuracy, %": 100 * mean(right, weights),
        "balanced accuracy, %": np.mean(list(recalls.values()), axis=0),
        **recalls,
    }


def set_figures(results: Results, weights: Floats) -> Figures:
    sets = prediction_sets(results.held_out, DEFAULT_CONFIDENCE)
    coverage = by_label(results, "coverage of", sets[results.held_out.is_true], weights)
    return {**coverage, "set size": mean(sets.sum(axis=1), weights)}


def cell(column: str, values: Floats) -> str:
    digits = 2 if column == "set size" else 1
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return f"{values[0]:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def print_table(systems: dict[str, Figures]) -> None:
    columns = list(systems["default"])
    rows: list[Sequence[str]] = [["system", *columns], ["---"] * (1 + len(columns))]
    rows += [[name, *(cell(c, own[c]) for c in columns)] for name, own in systems.items()]
    print(*(f"| {' | '.join(row)} |" for row in rows), "", sep="\n")


def compare(manifest: Path, cache: Path | None) -> None:
    clips = load_manifest(manifest)
    for label in sorted({clip.label for clip in clips}):
        patients = [clip.group for clip in clips if clip.label == label]
        print(f"{label}: {len(patients)} clips from {len(set(patients))} patients")
    print("In brackets: the middle 95% over resamples of whole patients.\n", flush=True)
    weights = np.vstack([np.ones(len(clips)), group_resamples(clips)])
    results = {
        system: evaluate(clips, classifier, features, in_strata=True, cache=cache)
        for system, (classifier, features) in SYSTEMS.items()
    }
    best = {system: best_label_figures(own, weights) for system, own in results.items()}
    for own in best.values():
        gap = own["balanced accuracy, %"] - best["default"]["balanced accuracy, %"]
        own["balanced, less the default's"] = gap
    print_table(best)
    print_table({system: set_figures(own, weights) for system, own in results.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds lung/manifest.csv")
    parser.add_argument("--cache", type=Path, help="keep features here for reuse")
    args = parser.parse_args()
    try:
        compare(args.data / "lung" / "manifest.csv", args.cache)
    except CoughsureError as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
