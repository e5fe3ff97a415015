"""`coughsure detect`: the timed events, counts and bouts in recordings of any length."""

import argparse
import gc
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli import event_output, file_summaries
from coughsure.cp_service.cli.options import (
    Commands,
    add_confidence,
    add_model,
    add_true_length,
    warn,
    warn_of_quality,
)
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.features.support.errors import AudioError, CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.library.results import Count


def register(commands: Commands) -> None:
    parser = commands.add_parser("detect", help="find and count the coughs in long recordings")
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="audio of any length, or a folder of it"
    )
    add_confidence(parser)
    add_model(parser)
    add_true_length(parser)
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

        from coughsure.cp_service.library.counting import count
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
        for file in files:
            try:
                counted = count(
                    file,
                    model=model,
                    confidence=args.confidence,
                    bout_gap_s=args.bout_gap,
                    true_length_s=args.true_length,
                    wearer=enrolment,
                )
            except AudioError as error:
                summaries.append(_failure(file, str(error), args))
            else:
                _report(counted, event_model.labels, outputs, args)
                summaries.append(counted.to_dict())
    read = [own["file"] for own in summaries if "error" not in own]
    if read and not args.json:
        named = shlex.quote(read[0]) if len(read) == 1 else "FILE"
        print(f"For a picture, and to check by ear: coughsure report {named} --out night.html")
    return int(len(read) < len(summaries))


def _find_files(names: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The recordings, and why some folders gave none. A file keeps the spelling of its name."""
    from coughsure.datasets.loading.labelled_folders import find_recordings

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
    if args.true_length is not None and len(files) > 1:
        raise CoughsureError("a true length belongs to one recording: give --true-length one FILE")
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
    count: "Count",
    labels: Sequence[str],
    outputs: Sequence[event_output.Output],
    args: argparse.Namespace,
) -> None:
    from coughsure.features.quality.wording import statement

    warn_of_quality(count.warnings, f"{count.name}: ")
    if not args.json:
        estimates = {COUGH: count.coughs, SNEEZE: count.sneezes}
        known = {label: estimates[label] for label in labels if label in estimates}
        known = known if count.quality.has_count else {}
        event_output.print_answer(count.name, known, len(count.bouts), args.confidence)
        print(f"  {statement(count.quality)}")
    events = ({"file": count.name} | event.to_dict() for event in count.events)
    listed = event_output.list_events(events, outputs, args.bout_gap)
    if not args.json:
        event_output.print_details(count.name, listed, known, labels, args)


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
