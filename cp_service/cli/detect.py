"""`coughsure detect`: the timed events, counts and bouts in recordings of any length."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli import event_output
from coughsure.cp_service.cli.options import Commands, add_confidence, add_model, warn
from coughsure.features.support.errors import AudioError, CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.model.enrolment import Enrolment
    from coughsure.cp_service.model.model import Model
    from coughsure.features.decoding.audio import Damage


def register(commands: Commands) -> None:
    parser = commands.add_parser("detect", help="find and count the coughs in long recordings")
    parser.add_argument("files", nargs="+", metavar="FILE", help="audio of any length")
    add_confidence(parser)
    add_model(parser)
    event_output.add_event_options(parser)
    parser.add_argument(
        "--wearer",
        type=Path,
        metavar="ENROLMENT",
        help="a file from `coughsure enrol`: adds a p-value for 'this is the wearer'",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from coughsure.cp_service.model.enrolment import load_enrolment
    from coughsure.cp_service.model.model_file import load_model
    from coughsure.cp_service.web.serving.allocator import reuse_freed_memory

    if args.audacity and len(args.files) > 1:
        raise CoughsureError("a label track belongs to one recording: give --audacity one FILE")
    inputs = *args.files, args.model, args.wearer
    event_output.check_not_overwritten(inputs, (args.csv, args.audacity))
    reuse_freed_memory()
    model = load_model(args.model)
    event_model = model.event_part()
    enrolment = load_enrolment(args.wearer) if args.wearer else None
    if enrolment and enrolment.features != event_model.features:
        raise CoughsureError(f"{args.wearer} was made for other features: enrol with this model")
    labels, rates, status = event_model.labels, event_model.count_rates, 0
    with ExitStack() as stack:
        outputs = event_output.open_outputs(args, stack, labels, ["wearer_p"] if enrolment else [])
        for file in args.files:
            try:
                events = _events(file, model, enrolment, args.confidence)
                event_output.report_events(file, events, outputs, labels, args, rates)
            except AudioError as error:
                status = 1
                warn(f"{file}: {error}")
                if args.json:
                    event_output.print_json({"file": file, "error": str(error)})
    return status


def _events(
    file: str, model: "Model", enrolment: "Enrolment | None", confidence: float
) -> Iterator[event_output.Event]:
    from coughsure.cp_service.model.detection import FILE_BATCH, detect
    from coughsure.features.decoding.audio import stream_timed

    with closing(stream_timed(file, partial(_warn_of_damage, file))) as blocks:
        for found in detect(model, blocks, batch=FILE_BATCH):
            event = {"file": file, "start_s": round(found.start_s, 3)}
            event |= {"end_s": round(found.end_s, 3), **found.prediction.answer(confidence)}
            event["counted_as"] = found.prediction.counted_as
            if enrolment:
                event["wearer_p"] = float(enrolment.p_values(found.record)[0])
            yield event


def _warn_of_damage(file: str, damage: "Damage") -> None:
    start, end = event_output.clock_time(damage.start_s), event_output.clock_time(damage.end_s)
    when = f"at {start}" if start == end else f"from {start} to {end}"
    warn(f"{file}: warning: {damage.cause}, {when}")
