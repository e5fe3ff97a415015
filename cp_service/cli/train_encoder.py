"""`coughsure train --encoder`: an event model on learned frames, like the one that ships."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli.options import whole_number
from coughsure.features.support.errors import CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.model.classification.estimator import Classifier
    from coughsure.cp_service.model.event_model import EventModel
    from coughsure.cp_service.model.learning.training import Split

BATCHES = 24_000
_LEAST_BATCHES = 20
_NEW = Path()
_WITHOUT_ENCODER = ("labels", "features", "augment", "varied_events", "event_settings")


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a model like the shipped one")
    group.add_argument(
        "--encoder",
        type=Path,
        nargs="?",
        const=_NEW,
        metavar="MODEL",
        help="train an encoder, which needs the extra `train`, or take that of this file",
    )
    group.add_argument(
        "--batches", type=whole_number, metavar="N", help=f"of 65 s of sound (default: {BATCHES})"
    )
    group.add_argument("--seed", type=whole_number, metavar="N", help="default: 0")
    group.add_argument(
        "--encoder-out", type=Path, metavar="PATH", help="also save the encoder alone, for agents"
    )


def check(args: argparse.Namespace) -> None:
    """Refuse before any long computation, and rather than ignore an option."""
    from coughsure.cp_service.model.learning.event_training import require_torch

    if not args.encoder:
        if args.encoder_out or args.batches is not None or args.seed is not None:
            raise CoughsureError("--batches, --seed and --encoder-out need --encoder")
        return
    if args.events is False or any(getattr(args, name) for name in _WITHOUT_ENCODER):
        raise CoughsureError(
            "--encoder chooses its own labels, features and variations: leave out --labels, "
            "--features, --augment, --varied-events, --event-set and --no-events"
        )
    if args.batches is not None and (args.encoder is not _NEW or args.batches < _LEAST_BATCHES):
        raise CoughsureError(f"--batches is for a new encoder, and at least {_LEAST_BATCHES}")
    if args.encoder is _NEW:
        require_torch()


def train(args: argparse.Namespace, split: "Split") -> "EventModel":
    from coughsure.cp_service.model.learning import event_training
    from coughsure.cp_service.model.learning.tracks import load_tracks
    from coughsure.cp_service.model.model_file import save_encoder
    from coughsure.cp_service.room.calibration import calibrate_for_rooms
    from coughsure.cp_service.room.simulation import simulated_examples
    from coughsure.cp_service.web.serving.allocator import reuse_freed_memory
    from coughsure.features.encoding.learned_features import load_features

    reuse_freed_memory()
    classifier, seed, batches = _classifier(args), args.seed or 0, args.batches or BATCHES
    features = None if args.encoder is _NEW else load_features(args.encoder)
    tracks = load_tracks(split.training, event_training.event_labels(split))
    recipe = {"seed": seed} if features else {"seed": seed, "batches": batches}
    if features is None:
        features = event_training.learn_features(tracks, args.background, **recipe)
    if args.encoder_out:
        save_encoder(features, args.encoder_out)
    model = event_training.train_event_model(
        split, tracks, features, classifier, false_rates=dict(args.false_rate), seed=seed
    )
    model = replace(model, provenance={**model.provenance, **recipe})
    if not args.rooms:
        return model
    return calibrate_for_rooms(
        model, simulated_examples(split.calibration, model.labels, features, seed=1)
    )


def _classifier(args: argparse.Namespace) -> "Classifier":
    from coughsure.cp_service.model.classification.classifiers import make_classifier
    from coughsure.cp_service.model.learning.event_training import KNN_SETTINGS

    defaults = {"dtw-knn": KNN_SETTINGS, "dtw-svm": {"dtw_weight": 1, "dtw_gamma": 1, "C": 1}}
    if (name := args.classifier or "dtw-knn") not in defaults:
        raise CoughsureError(f"--encoder takes the classifier {' or '.join(defaults)}")
    return make_classifier(name, **{**defaults[name], **dict(args.settings)})
