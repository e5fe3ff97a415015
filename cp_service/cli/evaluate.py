"""`coughsure evaluate`: accuracy and prediction sets, by cross-validation."""

import argparse
import json
import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coughsure.cp_service.cli.options import Commands, warn
from coughsure.features.support.errors import CoughsureError

if TYPE_CHECKING:
    from coughsure.datasets.loading.clips import Clip


def register(commands: Commands) -> None:
    parser = commands.add_parser("evaluate", help="cross-validate a classifier and its sets")
    add_clips(parser, parser)
    parser.add_argument(
        "--events",
        action="store_true",
        help="classify each clip's main sound events, by default on the event features",
    )
    parser.add_argument(
        "--by-label",
        action="store_true",
        help="calibrate each label apart, as `train` does (default: only with --events)",
    )
    parser.add_argument(
        "--classifier",
        default="dtw-svm",
        metavar="NAME",
        help="dtw-svm (default), dtw-knn, gak-svm, symdetector, forest, uwaoma-knn, uwaoma-svm, "
        "uwaoma-forest, tslearn-dtw-knn, tslearn-gak-svm, "
        "or one of the paper's, such as paper-dtw-svm",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="keep each clip's results for `plot --results`"
    )
    parser.set_defaults(run=run)


def add_clips(parser: argparse.ArgumentParser, source: "argparse._ActionsContainer") -> None:
    """The options that say which clips to use, and how to describe them."""
    source.add_argument("--data", type=Path, metavar="DIR", help="ESC-50's folder")
    source.add_argument(
        "--manifest",
        type=Path,
        action="append",
        default=[],
        metavar="CSV",
        help="clips with any labels; may be repeated",
    )
    parser.add_argument(
        "--features", metavar="NAME", help="default: standard, or paper for paper-* and tslearn-*"
    )
    caching = parser.add_mutually_exclusive_group()
    caching.add_argument(
        "--cache", type=Path, metavar="DIR", help="default: coughsure/features in the user's cache"
    )
    caching.add_argument("--no-cache", action="store_true", help="neither read nor keep features")


def chosen_clips(args: argparse.Namespace) -> "list[Clip]":
    from coughsure.datasets.loading.esc50 import load_esc50
    from coughsure.datasets.loading.manifest import load_manifest

    clips = load_esc50(args.data) if args.data else []
    clips += [clip for path in args.manifest for clip in load_manifest(path)]
    # A file that counted twice could land on both sides of a split.
    for path, count in Counter(clip.path.resolve() for clip in clips).most_common(1):
        if count > 1:
            raise CoughsureError(f"{path} is listed by more than one of --data and --manifest")
    return clips


def chosen_cache(args: argparse.Namespace) -> Path | None:
    return None if args.no_cache else args.cache or default_cache()


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "coughsure", "features")


def run(args: argparse.Namespace) -> None:
    if not args.data and not args.manifest:
        raise CoughsureError("evaluate needs --data, --manifest or both")

    from coughsure.cp_service.evaluation.confounds import source_warning
    from coughsure.cp_service.evaluation.experiment import evaluate
    from coughsure.cp_service.evaluation.metrics import report

    clips, cache = chosen_clips(args), chosen_cache(args)
    results = evaluate(
        clips,
        args.classifier,
        args.features,
        events=args.events,
        in_strata=args.by_label,
        cache=cache,
    )
    figures = report(results) | {"unit": "event" if args.events else "clip"}
    print(json.dumps(figures) if args.json else _as_text(figures))
    if args.save:
        results.save(args.save)
    if warning := source_warning(clips):
        warn(warning)


def _as_text(figures: dict[str, Any]) -> str:
    classes = figures["classes"]
    units = f"{figures['unit']}s"
    lines = [
        "{classifier} on {features} features: {clips} {unit}s, ".format_map(figures)
        + f"{len(classes)} labels",
        "accuracy {accuracy:.1%}, precision {precision:.1%}, recall {recall:.1%}, "
        "F1 {f1:.1%}".format_map(figures),
        "accuracy by fold: " + ", ".join(f"{own:.1%}" for own in figures["fold_accuracy"].values()),
        "",
        "confidence   error  mean set size  uncertainty  emptiness",
        *(
            "{confidence:10.0%} {error_rate:7.1%} {mean_set_size:14.2f} {uncertainty:12.1%} "
            "{emptiness:10.1%}".format_map(level)
            for level in figures["conformal"]
        ),
        "",
    ]
    width = max(map(len, [*classes, "label"]))
    levels = figures["conformal"][:2]
    lines.append(
        f"{'label':{width}} {units:>6}  precision  recall      F1"
        + "".join(f"  covered at {level['confidence']:.0%}" for level in levels)
    )
    for label, own in classes.items():
        lines.append(
            f"{label:{width}} "
            + "{clips:6} {precision:10.1%} {recall:7.1%} {f1:7.1%}".format_map(own)
            + "".join(f"{level['class_coverage'][label]:16.1%}" for level in levels)
        )
    return "\n".join(lines)
