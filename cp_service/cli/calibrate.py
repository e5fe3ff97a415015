"""`coughsure calibrate`: make the promise hold at a site, on the site's own clips."""

import argparse
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli.options import (
    Commands,
    add_data_dir,
    add_model,
    existing_database,
    warn,
)

if TYPE_CHECKING:
    from coughsure.cp_service.model.calibration.scored import Scored
    from coughsure.cp_service.model.event_model import EventModel


def register(commands: Commands) -> None:
    parser = commands.add_parser("calibrate", help="recalibrate a model on your own clips")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--manifest",
        type=Path,
        metavar="CSV",
        help="columns path, label and group; the model must not have trained on these clips",
    )
    source.add_argument(
        "--reviews", action="store_true", help="the service's reviews of clips drawn at random"
    )
    add_data_dir(parser)
    add_model(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="PATH", help="the new model file"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from coughsure.cp_service.cli.model_report import report_recalibration
    from coughsure.cp_service.model.calibration.comparison import recalibrate_and_compare
    from coughsure.cp_service.model.model_file import load_model, save_model

    old = load_model(args.model)
    score = _score_reviews if args.reviews else _score_manifest
    model, comparison = recalibrate_and_compare(old, *score(args, old))
    save_model(model, args.out)
    report_recalibration(model, comparison, args.out)


def _score_manifest(
    args: argparse.Namespace, model: "EventModel"
) -> "tuple[Scored, Scored | None]":
    from coughsure.cp_service.model.calibration.recalibration import distinct_for, score_parts
    from coughsure.datasets.loading.manifest import load_every_row

    clips, note = distinct_for(model, load_every_row(args.manifest))
    if note:
        warn(note)
    return score_parts(model, clips)


def _score_reviews(args: argparse.Namespace, model: "EventModel") -> "tuple[Scored, Scored | None]":
    from coughsure.cp_service.reports.site import score_reviews

    with closing(existing_database(args)) as database, database.read() as session:
        return score_reviews(session, model)
