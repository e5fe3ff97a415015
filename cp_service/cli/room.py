"""`coughsure room`: timed, located events from microphones on the walls."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli import event_output
from coughsure.cp_service.cli.options import (
    Commands,
    add_confidence,
    add_model,
    check_figure_name,
    warn,
)
from coughsure.features.support.errors import CoughsureError
from coughsure.watch_agent.monitoring.clock import parse_moment

if TYPE_CHECKING:
    from coughsure.cp_service.model.event_model import EventModel
    from coughsure.cp_service.room.alignment import Window
    from coughsure.cp_service.room.layout import Layout
    from coughsure.cp_service.room.upload import Upload


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "room", help="find and locate coughs with microphones on the walls"
    )
    parser.add_argument("layout", type=Path, metavar="LAYOUT", help="the room and nodes, in TOML")
    parser.add_argument(
        "recordings",
        type=Path,
        nargs="+",
        metavar="RECORDING",
        help="a stereo file for each node: named after it, or in the layout's order",
    )
    add_confidence(parser)
    add_model(parser)
    event_output.add_event_options(parser)
    parser.add_argument("--plan", type=Path, metavar="FILE", help="a floor plan: PNG, SVG or PDF")

    sync = parser.add_argument_group("to sync the events to a wearer")
    sync.add_argument("--spool", type=Path, metavar="DIR", help="as in `coughsure-watch pair`")
    sync.add_argument("--start", type=parse_moment, metavar="ISO", help="when the recordings began")
    sync.add_argument("--server", metavar="URL", help="default: the one that the spool paired with")
    sync.add_argument("--token-file", type=Path, metavar="FILE", help="in place of a pairing")

    site = parser.add_argument_group("to calibrate on this room instead")
    site.add_argument("--calibrate", type=Path, metavar="LABELS", help="an Audacity label track")
    site.add_argument("--out", type=Path, metavar="PATH", help="the new model file")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    _check(args)

    from coughsure.cp_service.model.model_file import load_model
    from coughsure.cp_service.room.calibration import room_model
    from coughsure.cp_service.room.layout import load_layout
    from coughsure.cp_service.room.recordings import read_windows
    from coughsure.cp_service.room.upload import Upload

    layout, model = load_layout(args.layout), load_model(args.model)
    windows = read_windows(layout, args.recordings, warn)
    if args.calibrate:
        _calibrate(args, layout, windows, model)
        return 0
    model, upload = room_model(model), None
    if args.spool:
        upload = Upload(args.spool, args.start, model.features, args.server, args.token_file)
        windows = upload.watching(windows)
    _report(args, layout, _events(args, layout, windows, model, upload), model)
    if upload and (refused := upload.finish(warn)):
        raise CoughsureError(f"the server refused {refused} uploads")
    return 0


def _events(
    args: argparse.Namespace,
    layout: "Layout",
    windows: "Iterable[Window]",
    model: "EventModel",
    upload: "Upload | None",
) -> Iterator[event_output.Event]:
    from coughsure.cp_service.room.events import find_room_events

    for event in find_room_events(layout, windows, model.features):
        if upload:
            upload.add(event)
        (prediction,) = model.predict_records(event.record)
        x_m, y_m = event.position or (None, None)
        yield {
            "file": str(args.layout),
            "start_s": event.start_s,
            "end_s": event.end_s,
            "x_m": x_m,
            "y_m": y_m,
            "nodes": event.nodes,
            **prediction.answer(args.confidence),
            "counted_as": prediction.counted_as,
            "band": prediction.band,
        }


def _report(
    args: argparse.Namespace,
    layout: "Layout",
    events: Iterable[event_output.Event],
    model: "EventModel",
) -> None:
    located = []

    def note_place(event: event_output.Event) -> None:
        if args.plan and event["x_m"] is not None:
            located.append(((event["x_m"], event["y_m"]), tuple(event["prediction_set"])))

    with ExitStack() as stack:
        outputs = [
            *event_output.open_outputs(args, stack, model.labels, ["x_m", "y_m"]),
            note_place,
        ]
        event_output.report_events(
            str(args.layout), events, outputs, model.labels, args, model.count_rates
        )
    if args.plan:
        from coughsure.cp_service.room.plan import draw_plan

        args.plan.parent.mkdir(parents=True, exist_ok=True)
        draw_plan(layout, located, args.confidence).savefig(args.plan)


def _calibrate(
    args: argparse.Namespace, layout: "Layout", windows: "Iterable[Window]", model: "EventModel"
) -> None:
    from coughsure.cp_service.cli.model_report import report_recalibration
    from coughsure.cp_service.model.calibration.comparison import Comparison
    from coughsure.cp_service.model.labels import OTHER, read_as_other
    from coughsure.cp_service.model.model_file import save_model
    from coughsure.cp_service.room import calibration
    from coughsure.cp_service.room.events import find_room_events
    from coughsure.datasets.loading.clips import Clip

    spans, part = calibration.read_label_track(args.calibrate), model.event_part()
    events = find_room_events(layout, windows, part.features)
    unlabelled = Clip(args.calibrate, OTHER, "unlabelled", "site")
    examples = list(calibration.label_events(events, spans, part.labels, unlabelled))
    model, change = calibration.recalibrate_for_room(model, examples)
    save_model(model, args.out)
    others = read_as_other((span.clip.label for span in spans), part.labels)
    report_recalibration(model, Comparison((change,), others), args.out)
    if calibration.ROOM_CALIBRATION not in part.calibrations:
        warn("the model had no calibration for rooms, so the old one is that for one microphone")


def _check(args: argparse.Namespace) -> None:
    """Refuse before any long computation, and rather than ignore an option."""
    if bool(args.calibrate) != bool(args.out):
        raise CoughsureError("--calibrate and --out go together")
    syncs = any((args.spool, args.start, args.server, args.token_file))
    if syncs and not (args.spool and args.start):
        raise CoughsureError("to sync, give both --spool and --start")
    if args.calibrate and any((syncs, args.json, args.csv, args.audacity, args.plan)):
        raise CoughsureError("--calibrate writes a model and nothing else")
    if args.plan:
        check_figure_name(args.plan)
    event_output.check_not_overwritten(
        (args.layout, *args.recordings, args.calibrate, None if args.out else args.model),
        (args.csv, args.audacity, args.plan, args.out),
    )
