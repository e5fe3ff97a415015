"""`coughsure detect`: the timed events, counts and bouts in recordings of any length."""

import argparse
import gc
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli import event_output
from coughsure.cp_service.cli.options import Commands, add_confidence, add_model, warn
from coughsure.features.support.errors import AudioError, CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.model.enrolment import Enrolment
    from coughsure.cp_service.model.event_model import EventModel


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
    # The products are small, so more BLAS threads would only spin, from the moment NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with _never_collected():
        from threadpoolctl import threadpool_limits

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
    if enrolment and not enrolment.serves(event_model.features):
        raise CoughsureError(f"{args.wearer} was made for other features: enrol with this model")
    labels, rates, status = event_model.labels, event_model.count_rates, 0
    with threadpool_limits(1), ExitStack() as stack:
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


@contextmanager
def _never_collected() -> Iterator[None]:
    """Modules last as long as the process, so searching them for garbage only wastes time."""
    if gc.get_freeze_count() or not gc.isenabled():  # A second run, or the caller's own choice.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _events(
    file: str, model: "EventModel", enrolment: "Enrolment | None", confidence: float
) -> Iterator[event_output.Event]:
    from coughsure.cp_service.model.detection import FILE_BATCH, detect
    from coughsure.features.decoding.audio import stream_timed

    with closing(stream_timed(file, partial(event_output.warn_of_damage, file))) as blocks:
        for found in detect(model, blocks, batch=FILE_BATCH):
            event = {"file": file, "start_s": round(found.start_s, 3)}
            event |= {"end_s": round(found.end_s, 3), **found.prediction.answer(confidence)}
            event["counted_as"] = found.prediction.counted_as
            if enrolment:
                event["wearer_p"] = enrolment.p_value_of(found, model.event_part().features)
            yield event
