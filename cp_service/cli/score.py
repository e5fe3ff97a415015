"""`coughsure score`: how well the count agrees with a user's own labels."""

import argparse
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import coughsure
from coughsure.cp_service.cli import score_output
from coughsure.cp_service.cli.event_output import check_not_overwritten, print_json
from coughsure.cp_service.cli.options import Commands, add_model, check_figure_name, warn
from coughsure.cp_service.evaluation.count_scores import CountScore, total_score
from coughsure.cp_service.evaluation.onset_matching import TOLERANCE_S
from coughsure.features.support.errors import AudioError, CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.model.event_model import EventModel


def register(commands: Commands) -> None:
    parser = commands.add_parser("score", help="score the cough count against your own labels")
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="recordings or folders of them, each beside an Audacity label track of its name",
    )
    add_model(parser)
    parser.add_argument(
        "--tolerance",
        type=_tolerance,
        default=TOLERANCE_S,
        metavar="SECONDS",
        help="how far a counted cough may start from a true one (default: %(default)g)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print a JSON object for each file, then the total"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw counted against true, as PNG, SVG or PDF"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from coughsure.datasets.loading.label_tracks import read_labels
    from coughsure.datasets.loading.labelled_folders import find_labelled

    found = find_labelled(args.paths)
    labelled = {recording: read_labels(track) for recording, track in found}
    if args.plot:
        check_figure_name(args.plot)
        check_not_overwritten((*labelled, args.model), [args.plot])
        args.plot.parent.mkdir(parents=True, exist_ok=True)

    from coughsure.cp_service.library.scoring import is_cough
    from coughsure.cp_service.model.model_file import load_model
    from coughsure.cp_service.web.serving.allocator import reuse_freed_memory

    reuse_freed_memory()
    model = load_model(args.model)
    model_id = model.event_part().model_id
    labels = (label for track in labelled.values() for label in track)
    if others := Counter(label.text for label in labels if not is_cough(label)):
        warn(score_output.other_labels_note(others))
    if not args.json:
        print(score_output.heading())
    results = (_report(model, recording, track, args) for recording, track in found)
    scores = [score for score in results if score is not None]
    total, failed = total_score(scores), len(labelled) - len(scores)
    if args.json:
        print_json(score_output.total_object(total, failed, args.tolerance, model_id))
    elif scores:
        print(*score_output.closing_lines(total, failed, args.tolerance), sep="\n")
    if args.plot:
        _plot(scores, args.plot)
    return 1 if failed else 0


def _report(
    model: "EventModel", recording: Path, track: Path, args: argparse.Namespace
) -> CountScore | None:
    file = str(recording)
    try:
        scored = coughsure.score(recording, labels=track, tolerance_s=args.tolerance, model=model)
    except AudioError as error:
        warn(f"{file}: {error}")
        if args.json:
            print_json({"file": file, "error": str(error)})
        return None
    for warning in scored.warnings:
        warn(f"warning: {warning}")
    score = scored.total
    if args.json:
        print_json(score_output.file_object(file, score))
    else:
        print(score_output.row(file, score), flush=True)
    return score


def _plot(scores: Sequence[CountScore], path: Path) -> None:
    from coughsure.cp_service.evaluation.count_plot import draw_counts

    if not scores:
        raise CoughsureError(f"{path} was not drawn, since no recording could be scored")
    draw_counts(scores).savefig(path)


def _tolerance(text: str) -> float:
    with suppress(ValueError):
        if 0 < (tolerance_s := float(text)) < math.inf:
            return tolerance_s
    raise argparse.ArgumentTypeError(f"must be a number of seconds, such as 0.25; got {text}")
