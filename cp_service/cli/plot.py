"""`coughsure plot`: figures for researchers."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli.evaluate import add_clips, chosen_cache, chosen_clips
from coughsure.cp_service.cli.options import (
    Commands,
    add_calibration,
    add_model,
    check_figure_name,
    chosen_model,
)
from coughsure.features.support.errors import AudioError, CoughsureError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from coughsure.cp_service.evaluation.results import Results
    from coughsure.features.samples import Samples

FIGURES = (
    "validity",
    "set-size",
    "p-values",
    "accuracy",
    "f1",
    "confusion",
    "tsne",
    "clip",
    "alignment",
)
_OF_AUDIO = ("clip", "alignment")
_COMPARISONS = ("set-size", "accuracy")


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "plot",
        help="draw a figure",
        description="Draw a figure, by default from the held-out results in the model file.",
    )
    parser.add_argument("figure", choices=FIGURES, metavar="FIGURE", help=", ".join(FIGURES))
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="PNG, SVG or PDF")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--results", type=Path, nargs="+", metavar="FILE", help="from `coughsure evaluate --save`"
    )
    source.add_argument("--audio", type=Path, metavar="FILE", help="for `clip` and `alignment`")
    add_clips(parser, source)
    parser.add_argument("--against", type=Path, metavar="FILE", help="what to align --audio with")
    parser.add_argument(
        "--classifier",
        nargs="+",
        metavar="NAME",
        help="what to evaluate on --data or --manifest (default: dtw-svm)",
    )
    add_model(parser)
    add_calibration(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from matplotlib import rc_context

    _check(args)
    args.out.parent.mkdir(parents=True, exist_ok=True)
    with rc_context({"text.parse_math": False}):  # a label may hold dollar signs
        _draw(args).savefig(args.out)


def _check(args: argparse.Namespace) -> None:
    """Refuse before any long computation, and rather than ignore an option."""
    has_clips = args.data or args.manifest
    check_figure_name(args.out)
    if (args.figure in _OF_AUDIO) != bool(args.audio):
        raise CoughsureError("clip and alignment need --audio FILE, and no other figure takes it")
    if (args.figure == "alignment") != bool(args.against):
        raise CoughsureError("alignment needs --against FILE, and no other figure takes it")
    if not has_clips and (args.figure == "tsne" or args.classifier or args.features):
        raise CoughsureError("tsne, --classifier and --features need --data or --manifest")
    if (args.model or args.calibration != "default") and (has_clips or args.results or args.audio):
        raise CoughsureError("--model and --calibration draw stored results: give no other source")
    if len(args.results or args.classifier or ()) > 1 and args.figure not in _COMPARISONS:
        raise CoughsureError(f"only {' and '.join(_COMPARISONS)} compare several classifiers")


def _draw(args: argparse.Namespace) -> "Figure":
    from coughsure.cp_service.evaluation import accuracy, validity

    if args.figure == "clip":
        return _clip(args.audio)
    if args.figure == "alignment":
        return _alignment(args.audio, args.against)
    if args.figure == "tsne":
        return _tsne(args)
    several = _results(args)
    if args.figure == "set-size":
        return validity.draw_set_size(several)
    if args.figure == "accuracy":
        return accuracy.draw_accuracy(several)
    return {
        "validity": validity.draw_validity,
        "p-values": validity.draw_p_values,
        "f1": accuracy.draw_f1,
        "confusion": accuracy.draw_confusion,
    }[args.figure](several[0])


def _clip(path: Path) -> "Figure":
    from coughsure.cp_service.evaluation.sounds import draw_clip

    return draw_clip(_load(path), path.name)


def _alignment(first: Path, second: Path) -> "Figure":
    from coughsure.cp_service.evaluation.sounds import draw_alignment

    return draw_alignment(_load(first), _load(second), (first.name, second.name))


def _load(path: Path) -> "Samples":
    from coughsure.features.decoding.audio import load_audio

    try:
        return load_audio(path)
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from None


def _tsne(args: argparse.Namespace) -> "Figure":
    from coughsure.cp_service.evaluation.sounds import draw_tsne
    from coughsure.datasets.examples.extraction import describe_clips
    from coughsure.features.descriptors import DEFAULT_FEATURES

    clips = chosen_clips(args)
    records = describe_clips(clips, args.features or DEFAULT_FEATURES, cache=chosen_cache(args))
    return draw_tsne(records, [clip.label for clip in clips])


def _results(args: argparse.Namespace) -> "list[Results]":
    from coughsure.cp_service.evaluation.experiment import evaluate
    from coughsure.cp_service.evaluation.results import Results
    from coughsure.cp_service.model.classification.classifiers import classifier_name

    if args.results:
        return [Results.load(path) for path in args.results]
    if args.data or args.manifest:
        clips, cache = chosen_clips(args), chosen_cache(args)
        names = args.classifier or ["dtw-svm"]
        return [evaluate(clips, name, args.features, cache=cache) for name in names]
    model = chosen_model(args)
    held_out = model.held_out.get(model.active)
    if held_out is None or not len(held_out.truths):
        raise CoughsureError(
            "the model holds no held-out results for this calibration: "
            "give --data, --manifest or --results"
        )
    return [Results.from_held_out(classifier_name(model.classifier), model.features, held_out)]
