"""Prints the tables of docs/evidence/esc50.md."""

import argparse
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coughsure.cp_service.cli.evaluate import default_cache
from coughsure.cp_service.evaluation.baselines import BASELINES
from coughsure.cp_service.evaluation.experiment import evaluate
from coughsure.cp_service.evaluation.metrics import report
from coughsure.cp_service.evaluation.protocol import Folds, learner_of
from coughsure.cp_service.evaluation.results import Results
from coughsure.cp_service.model.classification.svm import DtwSvm
from coughsure.datasets.examples.extraction import describe_clips
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.features.describing.frames import compute_frames
from coughsure.features.describing.summaries import summarise
from coughsure.features.descriptors import as_records, probe_sound

# Nguyen and Luo 2018: accuracy, then error and uncertainty at 95% and at 90% confidence.
PUBLISHED = {
    "paper-10nn": ("about 28", "6", "99.5", "12.25", "98.3"),
    "paper-dtw-knn": ("about 28", "6.25", "98.9", "11.75", "99.4"),
    "paper-linear-svm": ("41.6", "4.5", "94.8", "9.75", "92.8"),
    "paper-dtw-svm": ("42.2", "4.25", "94.3", "11.0", "91.6"),
    "paper-forest": ("", "2.75", "98.2", "12.5", "94.9"),
}
LAST_TUNING_FOLD = 3
MODELS = (*BASELINES, "dtw-svm", "dtw-knn", "gak-svm")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def percent(share: float, published: str = "") -> str:
    return f"{100 * round(share, 9):.1f}" + (f" ({published})" if published else "")


def measure(clips: Sequence[Clip], name: str, features: str | None, keep: Path) -> dict[str, Any]:
    """The report of `coughsure evaluate --json`, from `keep` if an earlier run left it there."""
    path = keep / f"{name}{f'-{features}' if features else ''}.json"
    if not path.exists():
        results = evaluate(clips, name, features, cache=default_cache())
        results.save(path.with_suffix(".npz"))
        path.write_text(json.dumps(report(results)))
    return json.loads(path.read_text())


def print_models(reports: dict[str, dict[str, Any]]) -> None:
    accuracy_rows, set_rows = [], []
    for name, own in reports.items():
        accuracy, *published = PUBLISHED.get(name, [""] * 5)
        folds = list(own["fold_accuracy"].values())
        parts = np.mean(folds[:LAST_TUNING_FOLD]), np.mean(folds[LAST_TUNING_FOLD:])
        shares = (*parts, own["precision"], own["recall"], own["f1"])
        accuracy_rows.append([name, percent(own["accuracy"], accuracy), *map(percent, shares)])
        cells = [name]
        for level, (error, uncertainty) in zip(
            own["conformal"], (published[:2], published[2:]), strict=False
        ):
            cells += [
                percent(level["error_rate"], error),
                percent(level["uncertainty"], uncertainty),
                percent(level["emptiness"]),
                f"{level['mean_set_size']:.2f}",
            ]
        set_rows.append(cells)
    header = ["model", "accuracy", "folds 1-3", "folds 4-5", "precision", "recall", "F1"]
    print_table(header, accuracy_rows)
    columns = ("uncertainty", "emptiness", "set size")
    print_table(["model", "95%: error", *columns, "90%: error", *columns], set_rows)


def variants(clips: Sequence[Clip], keep: Path) -> Iterator[tuple[str, Sequence[str]]]:
    """The predictions of dtw-svm with parts left out. No setting is chosen again."""
    folds, records = Folds(clips), describe_clips(clips, cache=default_cache())
    without_dtw = learner_of(DtwSvm(dtw_weight=0))
    yield "summaries alone", folds.predictions(without_dtw, records)
    measure(clips, "dtw-svm", None, keep)
    yield "summaries and DTW", Results.load(keep / "dtw-svm.npz").predictions
    yield "DTW alone", folds.predictions(learner_of(DtwSvm(dtw_weight=1)), records)
    families = summarise(probe_sound(), compute_frames(probe_sound()))
    family_of = np.repeat(list(families), [len(values) for values in families.values()])
    for family, values in families.items():
        fewer = as_records({"summary": records["summary"][:, family_of != family]})
        name = f"summaries without {family} ({len(values)} of {len(family_of)} values)"
        yield name, folds.predictions(without_dtw, fewer)


def ablation_rows(clips: Sequence[Clip], keep: Path) -> Iterator[list[str]]:
    """Each variant's accuracy, and the clips that it gains and loses against the first."""
    folds, first = Folds(clips), None
    tuned = folds.numbers <= LAST_TUNING_FOLD
    for name, predictions in variants(clips, keep):
        right = np.equal(predictions, folds.truths)
        first = right if first is None else first
        shares = right.mean(), right[tuned].mean(), right[~tuned].mean()
        yield [name, *map(percent, shares), str(sum(right & ~first)), str(sum(first & ~right))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="ESC-50's folder")
    parser.add_argument("--only", choices=("models", "ablation"))
    parser.add_argument("--yamnet", action="store_true", help="add dtw-svm on the yamnet features")
    parser.add_argument(
        "--keep",
        type=Path,
        default=Path("build/esc50"),
        help="results found here are reused: empty it after a change (default: %(default)s)",
    )
    args = parser.parse_args()
    clips = load_esc50(args.data)
    if args.only != "ablation":
        reports = {name: measure(clips, name, None, args.keep) for name in MODELS}
        if args.yamnet:
            reports["dtw-svm on yamnet"] = measure(clips, "dtw-svm", "yamnet", args.keep)
        print_models(reports)
    if args.only != "models":
        header = ["kernel", "accuracy", "folds 1-3", "folds 4-5", "clips gained", "clips lost"]
        print_table(header, ablation_rows(clips, args.keep))


if __name__ == "__main__":
    main()
