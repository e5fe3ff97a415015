"""`coughsure detect`: the timed events, counts and bouts in recordings of any length."""

import argparse
import gc
import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli import event_output, file_summaries
from coughsure.cp_service.cli.options import Commands, add_confidence, add_model, warn
from coughsure.features.support.errors import AudioError, CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.model.enrolment import Enrolment
    from coughsure.cp_service.model.event_model import EventModel
    from coughsure.features.decoding.audio import Damage
    from coughsure.features.samples import Samples


def register(commands: Commands) -> None:
    parser = commands.add_parser("detect", help="find and count the coughs in long recordings")
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="audio of any length, or a folder of it"
    )
    add_confidence(parser)
    add_model(parser)
    event_output.add_event_options(parser)
    for flag, purpose in (
        ("--counted-track", "one recording's counted sounds alone, as a label track for `score`"),
        ("--summary-csv", "a row of totals for each recording"),
        ("--summary-json", "a list with the totals of each recording"),
    ):
        parser.add_argument(flag, type=Path, metavar="FILE", help=f"also write {purpose}")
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

    files, refused = _find_files(args.files)
    _check_outputs(args, files)
    reuse_freed_memory()
    model = load_model(args.model)
    event_model = model.event_part()
    enrolment = load_enrolment(args.wearer) if args.wearer else None
    if enrolment and not enrolment.serves(event_model.features):
        raise CoughsureError(f"{args.wearer} was made for other features: enrol with this model")
    with threadpool_limits(1), ExitStack() as stack:
        more_columns = ["wearer_p"] if enrolment else []
        outputs = event_output.open_outputs(args, stack, event_model.labels, more_columns)
        if args.counted_track:
            track = stack.enter_context(event_output.create(args.counted_track))
            outputs.append(event_output.counted_track(track))
        summaries: list[file_summaries.Json] = []
        _save_at_the_end(summaries, args, stack)
        summaries += (_failure(folder, reason, args) for folder, reason in refused.items())
        summaries += (_report(file, model, enrolment, outputs, args) for file in files)
    read = [own["file"] for own in summaries if "error" not in own]
    if read and not args.json:
        named = shlex.quote(read[0]) if len(read) == 1 else "FILE"
        print(f"For a picture, and to check by ear: coughsure report {named} --out night.html")
    return int(len(read) < len(summaries))


def _find_files(names: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The recordings, and why some folders gave none. A file keeps the spelling of its name."""
    from coughsure.datasets.labelled_folders import find_recordings

    files: list[str] = []
    refused = {}
    for name in names:
        is_folder = os.path.isdir(name)  # noqa: PTH112 (`Path` takes an empty name for ".")
        try:
            files += map(str, find_recordings(Path(name))) if is_folder else [name]
        except CoughsureError as error:
            refused[name] = str(error).removeprefix(f"{Path(name)}: ")
    return files, refused


def _check_outputs(args: argparse.Namespace, files: Sequence[str]) -> None:
    tracks = {"--audacity": args.audacity, "--counted-track": args.counted_track}
    for flag, track in tracks.items():
        if track and len(files) > 1:
            raise CoughsureError(f"a label track belongs to one recording: give {flag} one FILE")
    outputs = args.csv, *tracks.values(), args.summary_csv, args.summary_json
    event_output.check_not_overwritten((*files, args.model, args.wearer), outputs)


def _save_at_the_end(
    summaries: Sequence[file_summaries.Json], args: argparse.Namespace, stack: ExitStack
) -> None:
    """A bad path fails before the work, and an interrupted run keeps the files that it finished."""
    for path, write in (
        (args.summary_csv, file_summaries.write_csv),
        (args.summary_json, file_summaries.write_json),
    ):
        if path:
            stack.callback(write, stack.enter_context(event_output.create(path)), summaries)


def _report(
    file: str,
    model: "EventModel",
    enrolment: "Enrolment | None",
    outputs: Sequence[event_output.Output],
    args: argparse.Namespace,
) -> file_summaries.Json:
    from coughsure.features.decoding.audio import stream_timed
    from coughsure.features.decoding.length import Length

    part, length, warnings = model.event_part(), Length(), []

    def on_damage(damage: "Damage") -> None:
        event_output.warn_of_damage(file, damage)
        warnings.append(event_output.describe_damage(damage))

    try:
        with closing(stream_timed(file, on_damage)) as blocks:
            events = _events(file, length.measuring(blocks), model, enrolment, args.confidence)
            totals = event_output.report_events(
                file, events, outputs, part.labels, args, part.count_rates
            )
    except AudioError as error:
        return _failure(file, str(error), args)
    return file_summaries.summary(
        file,
        totals,
        file_summaries.Settings(args.confidence, args.bout_gap, part.model_id),
        duration_s=length.duration_s,
        monitored_s=length.monitored_s,
        warnings=warnings,
    )


def _failure(file: str, reason: str, args: argparse.Namespace) -> file_summaries.Json:
    warn(f"{file}: {reason}")
    failure = {"file": file, "error": reason}
    if args.json:
        event_output.print_json(failure)
    return failure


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
    file: str,
    blocks: "Iterable[Samples]",
    model: "EventModel",
    enrolment: "Enrolment | None",
    confidence: float,
) -> Iterator[event_output.Event]:
    from coughsure.cp_service.model.detection import FILE_BATCH, detect

    for found in detect(model, blocks, batch=FILE_BATCH):
        event = {"file": file, "start_s": round(found.start_s, 3)}
        event |= {"end_s": round(found.end_s, 3), **found.prediction.answer(confidence)}
        event |= {"counted_as": found.prediction.counted_as, "band": found.prediction.band}
        if enrolment:
            event["wearer_p"] = enrolment.p_value_of(found, model.event_part().features)
        yield event
