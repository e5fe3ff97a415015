"""`coughsure enrol`: learn what one wearer's coughs sound like."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli.options import Commands, add_model, warn
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.features.support.errors import AudioError

if TYPE_CHECKING:
    from coughsure.features.samples import Samples


def register(commands: Commands) -> None:
    parser = commands.add_parser("enrol", help="learn a wearer's coughs, to tell them from others'")
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="up to 120 s each, in which only the wearer coughs; best from different days",
    )
    add_model(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="PATH", help="the enrolment")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from coughsure.cp_service.model.enrolment import enrol, save_enrolment
    from coughsure.cp_service.model.model_file import load_model
    from coughsure.datasets.splitting.copies import copies_note, find_originals

    model, originals = load_model(args.model), find_originals(args.files)
    if note := copies_note(args.files, originals):
        warn(note)
    enrolment = enrol(model, (_load(args.files[index]) for index in sorted(set(originals))))
    save_enrolment(enrolment, args.out)
    print(
        f"{args.out}: {len(enrolment.coughs)} separate coughs, which can rule the wearer out "
        f"at up to {1 - enrolment.p_floor:.1%} confidence"
    )
    if enrolment.p_floor > significance(DEFAULT_CONFIDENCE):
        needed = round(1 / significance(DEFAULT_CONFIDENCE)) - 1
        print(f"  note: {DEFAULT_CONFIDENCE:.0%} confidence needs {needed}")


def _load(path: Path) -> "Samples":
    from coughsure.features.decoding.audio import load_audio

    try:
        return load_audio(path)
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from None
