"""`coughsure train`: a model file from labelled clips."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli import train_encoder
from coughsure.cp_service.cli.options import Commands, warn, whole_number
from coughsure.features.support.errors import CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.model.event_model import EventModel
    from coughsure.cp_service.model.learning.training import Split


def register(commands: Commands) -> None:
    parser = commands.add_parser("train", help="train and calibrate a model")
    parser.add_argument("--data", type=Path, metavar="DIR", help="ESC-50's folder")
    for flag, text in (
        ("--manifest", "labelled clips: columns path, label and group; may be repeated"),
        ("--calibration-manifest", "clips that calibrate and test, but never train"),
        ("--training-manifest", "clips that only train, such as those that name no people"),
        ("--timed-manifest", "recordings beside label tracks; two fifths are held out to `score`"),
    ):
        parser.add_argument(flag, type=Path, action="append", default=[], metavar="CSV", help=text)
    parser.add_argument(
        "--labels",
        type=lambda text: [label.strip().lower() for label in text.split(",")],
        metavar="A,B",
        help="the labels to answer with; all else is `other` "
        "(default: cough,sneeze with --data, and otherwise every label of the manifests)",
    )
    parser.add_argument(
        "--classifier", metavar="NAME", help="default: dtw-knn with --encoder, and else dtw-svm"
    )
    for flag, dest, text in (
        ("--set", "settings", "a setting of the classifier, such as C=1; may be repeated"),
        ("--event-set", "event_settings", "the same, for the classifier of events alone"),
    ):
        parser.add_argument(
            flag,
            type=_setting,
            action="append",
            default=[],
            dest=dest,
            metavar="NAME=VALUE",
            help=text,
        )
    parser.add_argument(
        "--features", metavar="NAME", help="default: standard, and summary for events"
    )
    parser.add_argument(
        "--augment",
        type=int,
        choices=range(11),
        default=0,
        metavar="N",
        help="add N varied copies of each training clip, up to 10 (default: 0)",
    )
    parser.add_argument(
        "--events",
        action=argparse.BooleanOptionalAction,
        help="also train on single events, for `detect` (default: if cough is a label)",
    )
    parser.add_argument(
        "--varied-events",
        type=whole_number,
        default=0,
        metavar="N",
        help="train on about N widely varied events, in place of the events of --augment's copies",
    )
    parser.add_argument(
        "--background",
        action="append",
        default=[],
        metavar="SOURCE",
        help="a source whose training clips are also played behind other sounds; may be repeated",
    )
    parser.add_argument(
        "--false-rate",
        type=_false_rate,
        action="append",
        default=[],
        metavar="SOURCE=RATE",
        help="the share of a source's other events that may be counted "
        "(default: what gives the least error with --encoder, and else 0.04)",
    )
    parser.add_argument(
        "--by-events", action="store_true", help="answer for a clip by its events, if it has any"
    )
    parser.add_argument(
        "--rooms",
        action="store_true",
        help="also train and calibrate for `room`, in simulated rooms; needs the extra `rooms`",
    )
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep features here for reuse")
    parser.add_argument("--out", type=Path, required=True, metavar="PATH", help="the model file")
    train_encoder.add_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    if not args.data and not args.manifest:
        raise CoughsureError("train needs --data, --manifest or both")
    if args.events is False and _asks_for_events(args):
        raise CoughsureError(
            "--no-events leaves nothing for --rooms or --event-set to act on, "
            "nor for the other options of events"
        )

    from coughsure.cp_service.cli.model_report import report
    from coughsure.cp_service.evaluation.confounds import source_warning
    from coughsure.cp_service.model.model_file import save_model
    from coughsure.datasets.simulation.rooms import simulator

    # What could fail on the options alone must do so before the long training.
    train_encoder.check(args)
    if args.rooms:
        simulator()
    split, kinds = _split(args)
    model = train_encoder.train(args, split) if args.encoder else _two_parts(args, split, kinds)
    save_model(model, args.out)
    print(report(model, args.out))
    if warning := source_warning(split.training, model.labels):
        warn(warning)


def _split(args: argparse.Namespace) -> "tuple[Split, list[str]]":
    """With the label of each clip that may train."""
    from coughsure.cp_service.model.learning.training import split_clips
    from coughsure.datasets.loading.esc50 import load_esc50
    from coughsure.datasets.loading.label_tracks import track_beside
    from coughsure.datasets.loading.manifest import load_every_row
    from coughsure.datasets.splitting.copies import distinct_across
    from coughsure.datasets.splitting.splits import assign_folds

    clips, extra, timed, unnamed = (
        [clip for path in paths for clip in load_every_row(path)]
        for paths in (
            args.manifest,
            args.calibration_manifest,
            args.timed_manifest,
            args.training_manifest,
        )
    )
    esc50 = load_esc50(args.data) if args.data else []
    named = {*args.background, *dict(args.false_rate)}
    if unknown := named - {clip.source for clip in (*esc50, *clips, *extra, *timed, *unnamed)}:
        raise CoughsureError(f"no clip comes from a source named {min(unknown)}")
    if untimed := [clip.path for clip in timed if not track_beside(clip.path)]:
        raise CoughsureError(f"{untimed[0]} has no label track beside it")
    # Folds come first, so that a copy moves nobody else out of the fold that benchmarks expect.
    clips, extra, timed = map(assign_folds, (esc50 + clips, extra, timed))
    # Of copies, the one with a label track is worth most, and the one with no person least.
    (timed, listed, extra, unnamed), note = distinct_across(
        timed, clips[len(esc50) :], extra, unnamed
    )
    if note:
        warn(note)
    clips = clips[: len(esc50)] + listed
    kinds = [clip.label for clip in (*clips, *timed, *unnamed)]
    return split_clips(clips, extra, timed=timed, training_only=unnamed), kinds


def _asks_for_events(args: argparse.Namespace) -> bool:
    return any(
        (args.rooms, args.event_settings, args.varied_events, args.false_rate, args.by_events)
    )


def _two_parts(args: argparse.Namespace, split: "Split", kinds: list[str]) -> "EventModel":
    from coughsure.cp_service.model.classification.classifiers import make_classifier
    from coughsure.cp_service.model.labels import COUGH, SNEEZE, choose_labels
    from coughsure.cp_service.model.learning.training import MAX_TRAINING_RECORDS, train_model
    from coughsure.features.descriptors import DEFAULT_FEATURES

    args.classifier = args.classifier or "dtw-svm"
    make_classifier(
        args.classifier, **dict(args.event_settings)
    )  # fails now, and not after an hour
    if args.varied_events > MAX_TRAINING_RECORDS:
        raise CoughsureError(f"--varied-events may be at most {MAX_TRAINING_RECORDS:,}")
    labels = choose_labels(kinds, args.labels or ([COUGH, SNEEZE] if args.data else []))
    model = train_model(
        split,
        make_classifier(args.classifier, **dict(args.settings)),
        labels=labels,
        features=args.features or DEFAULT_FEATURES,
        copies=args.augment,
        cache=args.cache,
    )
    needs_events = args.events or _asks_for_events(args)
    if needs_events or (args.events is None and COUGH in labels):
        try:
            return _with_events(model, split, args)
        except CoughsureError as error:
            if needs_events:
                raise
            warn(f"the model will not serve `detect`: {error}")
    return model


def _with_events(model: "EventModel", split: "Split", args: argparse.Namespace) -> "EventModel":
    from coughsure.cp_service.model.calibration.event_calibration import with_events
    from coughsure.cp_service.model.calibration.examples import Describer
    from coughsure.cp_service.model.classification.classifiers import make_classifier
    from coughsure.cp_service.model.learning.training import train_model
    from coughsure.cp_service.model.learning.varied_events import varied_examples
    from coughsure.cp_service.room.calibration import calibrate_for_rooms
    from coughsure.cp_service.room.simulation import simulated_examples
    from coughsure.features.descriptors import EVENT_FEATURES

    labels, features = model.labels, args.features or EVENT_FEATURES
    also = simulated_examples(split.training, labels, features, seed=0) if args.rooms else []
    if args.varied_events:
        backgrounds = [clip for clip in split.training if clip.source in args.background]
        describer = Describer(features, labels, of_events=True, cache=args.cache)
        also += varied_examples(split.training, describer, args.varied_events, backgrounds)
    events = train_model(
        split,
        make_classifier(args.classifier, **dict(args.settings + args.event_settings)),
        labels=labels,
        features=features,
        copies=0 if args.varied_events else args.augment,
        of_events=True,
        also=also,
        cache=args.cache,
        false_rates=dict(args.false_rate),
        answers_clips=args.by_events,
    )
    if args.varied_events:
        recipe = {"count": args.varied_events, "backgrounds": args.background}
        events = replace(events, provenance={**events.provenance, "varied": recipe})
    model = with_events(model, events, split.held_out, args.cache)
    if not args.rooms:
        return model
    return calibrate_for_rooms(
        model, simulated_examples(split.calibration, labels, features, seed=1)
    )


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        number = json.loads(value.lower())
    except ValueError:
        number = None
    if not isinstance(number, int | float) or not 0 <= number < float("inf"):
        raise argparse.ArgumentTypeError(f"{text} needs a value of true, false, or 0 or more")
    return name, number


def _false_rate(text: str) -> tuple[str, float]:
    source, rate = _setting(text)
    if rate >= 1:
        raise argparse.ArgumentTypeError(f"{text} needs a share under 1, such as 0.01")
    return source, float(rate)
