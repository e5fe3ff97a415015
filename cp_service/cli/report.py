"""`coughsure report`: a night's recording as one page that works offline."""

import argparse
import json
import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from coughsure.cp_service.cli.event_output import add_bout_gap, check_not_overwritten
from coughsure.cp_service.cli.options import (
    Commands,
    add_confidence,
    add_model,
    add_true_length,
    warn_of_quality,
)
from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.files import write_atomically

if TYPE_CHECKING:
    from coughsure.cp_service.reports.nights.night import Night


def register(commands: Commands) -> None:
    parser = commands.add_parser("report", help="write a night's coughs as one offline page")
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a night's audio, in one file or many"
    )
    parser.add_argument("--out", required=True, type=Path, metavar="PAGE", help="the HTML file")
    parser.add_argument("--json", action="store_true", help="print the count as one JSON object")
    parser.add_argument("--no-audio", action="store_true", help="put no sound in the page")
    parser.add_argument(
        "--start",
        type=_start,
        metavar="TIME",
        help="when the first file began, such as 2026-03-01T22:30 (default: what it says itself)",
    )
    add_true_length(parser)
    add_confidence(parser)
    add_model(parser)
    add_bout_gap(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # More would only spin.
    from threadpoolctl import threadpool_limits

    from coughsure.cp_service.model.model_file import load_model
    from coughsure.cp_service.reports.nights.night_audio import with_audio
    from coughsure.cp_service.reports.nights.recorded_night import read_night
    from coughsure.cp_service.web.pages.results.offline import offline_page, room_for_audio

    check_not_overwritten([*args.files, args.model], [args.out])
    _check_writable(args.out)
    model = load_model(args.model)
    with threadpool_limits(1):
        night = read_night(
            args.files,
            model,
            confidence=args.confidence,
            bout_gap_s=args.bout_gap,
            started_at=args.start,
            true_length_s=args.true_length,
        )
    audio: dict[int | str, bytes] = {}
    if not args.no_audio:
        night, audio = with_audio(night, model.event_part().count_rates, room_for_audio(night))
    write_atomically(args.out, offline_page(night, audio))
    warn_of_quality(night.warnings)
    print(json.dumps(night.summary()) if args.json else f"{_in_words(night)}\nOpen {args.out}")


def _check_writable(page: Path) -> None:
    """Before the long work. `--out *.m4a` must not put the page in place of a recording."""
    if page.exists():
        if not page.is_file():
            raise CoughsureError(f"{page} is not a file: name the page, such as night.html")
        if page.suffix.lower() not in (".html", ".htm") and page.stat().st_size:
            raise CoughsureError(f"{page} exists and is not an .html page: choose another name")
    if not (page.parent.is_dir() and os.access(page.parent, os.W_OK)):
        raise CoughsureError(f"{page}: its folder is missing, or cannot be written to")


def _in_words(night: "Night") -> str:
    if not night.has_count:
        return "Nothing was monitored, so the count is unknown."
    coughs, rate = night.coughs, night.coughs_per_hour
    return (
        f"Coughs: {coughs.estimate} ({coughs.low} to {coughs.high} at "
        f"{100 * night.confidence:g}% confidence)"
        + ("" if rate is None else f", or {rate:.1f} an hour")
        + f". Bouts: {len(night.bouts)}.\n{night.statement}"
    )


def _start(text: str) -> datetime:
    """Without an offset, it is this computer's local time."""
    with suppress(ValueError):
        if 1971 <= (start := datetime.fromisoformat(text)).year < 3000:
            return start
    raise argparse.ArgumentTypeError(f"must be a time such as 2026-03-01T22:30; got {text}")
