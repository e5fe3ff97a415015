"""How `detect` and `room` print and save timed events."""

import argparse
import json
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, nullcontext, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

from coughsure.cp_service.library.words import count_in_words
from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S, Tally
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE
from coughsure.features.support.clock_time import clock_time as clock_time
from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.spreadsheet import SafeCsvWriter

if TYPE_CHECKING:
    from coughsure.cp_service.model.counting.estimates import CountRates, Estimate

Event = dict[str, Any]
Output = Callable[[Event], object]

_CSV_COLUMNS = ("file", "start_s", "end_s", "label", "prediction_set", "confidence", "model_id")


class Listed(NamedTuple):
    """What a recording's events came to, as they went by."""

    tally: Tally
    kinds: Counter[tuple[int | None, str | None]]  # by band, and by what they were counted as
    notes: Sequence[str]


def add_event_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object for each event")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the events as CSV")
    parser.add_argument(
        "--audacity", type=Path, metavar="FILE", help="also write one recording's label track"
    )
    add_bout_gap(parser)


def add_bout_gap(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bout-gap",
        type=_gap,
        default=BOUT_GAP_S,
        metavar="SECONDS",
        help="the longest gap between two coughs of a bout (default: %(default)g)",
    )


def check_not_overwritten(
    inputs: Iterable[str | Path | None], outputs: Iterable[Path | None]
) -> None:
    taken = {os.path.realpath(path) for path in inputs if path}
    for output in filter(None, outputs):
        if os.path.realpath(output) in taken:
            raise CoughsureError(f"{output} is named twice, and would be overwritten")
        taken.add(os.path.realpath(output))


def open_outputs(
    args: argparse.Namespace, stack: ExitStack, labels: Sequence[str], more_columns: Sequence[str]
) -> list[Output]:
    outputs: list[Output] = [print_json if args.json else _print_in_words]
    if args.csv:
        table = stack.enter_context(create(args.csv))
        outputs.append(_csv_output(table, labels, [*_CSV_COLUMNS, *more_columns]))
    if args.audacity:
        track = stack.enter_context(create(args.audacity))
        outputs.append(lambda event: track.write(_audacity_label(event, _caption(event))))
    return outputs


def counted_track(file: TextIO) -> Output:
    """Only the sounds that count, each under its bare label, as `coughsure score` reads them."""

    def write(event: Event) -> None:
        if event["counted_as"]:
            file.write(_audacity_label(event, event["counted_as"]))

    return write


def report_events(
    file: str,
    events: Iterable[Event],
    outputs: Sequence[Output],
    labels: Sequence[str],
    args: argparse.Namespace,
    rates: "CountRates | None" = None,
) -> None:
    """For events that have not been counted yet, as a room's."""
    # In words the count comes first, so the lines for single events wait for it.
    listing = StringIO()
    with nullcontext() if args.json else redirect_stdout(listing):
        listed = list_events(events, outputs, args.bout_gap)
    if not args.json:
        estimates = _estimates(listed.kinds, rates, labels, args.confidence) if rates else {}
        print_answer(file, estimates, len(listed.tally.counted_bouts), args.confidence)
        print(listing.getvalue(), end="")
        print_details(file, listed, estimates, labels, args)


def list_events(events: Iterable[Event], outputs: Sequence[Output], bout_gap_s: float) -> Listed:
    """An event's `band` serves the count, and reaches no output."""
    tally, notes = Tally(bout_gap_s), []
    kinds = Counter[tuple[int | None, str | None]]()
    for event in events:
        counted_as = event.get("counted_as")
        tally.add(event["start_s"], event["end_s"], event["prediction_set"], counted_as)
        kinds[event.pop("band", None), counted_as] += 1
        if event["prediction_set"]:
            notes = event["warnings"]  # With a label in the set, these are about the model.
        for output in outputs:
            output(event)
    return Listed(tally, kinds, notes)


def print_answer(
    file: str, estimates: "dict[str, Estimate]", bouts: int, confidence: float
) -> None:
    print(count_in_words(file, estimates.get(COUGH), bouts, confidence))
    if sneezes := estimates.get(SNEEZE):
        print(f"  sneezes: {sneezes.counted or 'none found'}")


def print_details(
    file: str,
    listed: Listed,
    estimates: "dict[str, Estimate]",
    labels: Sequence[str],
    args: argparse.Namespace,
) -> None:
    tally = listed.tally
    print(f"{file}: sound events: {tally.events}; at {100 * args.confidence:g}% confidence:")
    for label, own in estimates.items():
        interval = f"{own.low} to {own.high}"
        print(f"  estimated {label}s: {own.estimate} ({interval}), from {own.counted} counted")
    print("  from clear to possible events:")
    for label in labels:
        if label != OTHER:
            clear, possible = tally.count(label)
            print(f"    {label}: {clear} to {possible}")
    if COUGH in labels:
        print(
            f"  bouts (gaps of at most {args.bout_gap:g} s): {len(tally.clear_bouts)} among clear "
            f"coughs, {len(tally.possible_bouts)} among possible ones"
        )
    for note in listed.notes:
        print(f"  note: {note}")


def print_json(event: Event) -> None:
    print(json.dumps(event), flush=True)


def _estimates(
    kinds: Counter[tuple[int | None, str | None]],
    rates: "CountRates",
    labels: Sequence[str],
    confidence: float,
) -> "dict[str, Estimate]":
    from coughsure.cp_service.model.counting.sounds import Sound, estimate_sounds

    sounds = Counter({Sound(*kind): number for kind, number in kinds.items()})
    estimates = estimate_sounds(rates, sounds, confidence)
    return {label: own for label, own in estimates.items() if label in labels}


def _print_in_words(event: Event) -> None:
    counted_as = event.get("counted_as")
    if counted_as or set(event["prediction_set"]) - {OTHER}:
        start = clock_time(event["start_s"])
        length_s = event["end_s"] - event["start_s"]
        caption = _caption(event) + (f"  [counted as {counted_as}]" if counted_as else "")
        print(f"{event['file']}  {start}  {length_s:.2f} s  {caption}", flush=True)


def _audacity_label(event: Event, text: str) -> str:
    return f"{event['start_s']:.6f}\t{event['end_s']:.6f}\t{text}\n"


def _caption(event: Event) -> str:
    labels = " ".join(" or ".join(event["prediction_set"]).split()) or "no label fits"
    if event.get("x_m") is not None:
        return f"{labels} (at {event['x_m']:.1f}, {event['y_m']:.1f} m)"
    return f"{labels} (wearer p {event['wearer_p']:.2f})" if "wearer_p" in event else labels


def _csv_output(file: TextIO, labels: Sequence[str], columns: Sequence[str]) -> Output:
    writer = SafeCsvWriter(file)
    writer.write([*columns, *(f"p_{label}" for label in labels), "counted_as"])

    def write(event: Event) -> None:
        cells = event | {"prediction_set": "|".join(event["prediction_set"])}
        scores = (*event["p_values"].values(), event.get("counted_as"))
        writer.write([*(cells[column] for column in columns), *scores])

    return write


def create(path: Path) -> TextIO:
    """Only the user can read a new file, as it holds health data."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    return os.fdopen(descriptor, "w", encoding="utf-8", errors="backslashreplace", newline="")


def _gap(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (gap_s := float(text)) < math.inf:
            return gap_s
    raise argparse.ArgumentTypeError(f"must be a number of seconds, such as 2; got {text}")
