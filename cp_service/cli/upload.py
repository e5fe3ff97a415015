"""`coughsure upload`: send a long recording to a service, and wait for its result."""

import argparse
import json
import os
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any
from urllib.parse import quote

from coughsure.cp_service.cli.options import (
    Commands,
    add_confidence,
    add_true_length,
    warn,
    warn_of_quality,
)
from coughsure.features.support.errors import CoughsureError

if TYPE_CHECKING:
    from coughsure.features.decoding.starts.start_time import Offer
    from coughsure.watch_agent.syncing.client import Client

_POLL_S = 0.5


def register(commands: Commands) -> None:
    parser = commands.add_parser("upload", help="send a long recording to a service")
    parser.add_argument("file", type=Path, metavar="FILE", help="audio, or a Sensor Logger zip")
    parser.add_argument("--wearer", required=True, metavar="ID", help="whose recording it is")
    parser.add_argument(
        "--server", default="http://127.0.0.1:8000", metavar="URL", help="default: %(default)s"
    )
    parser.add_argument("--token-file", type=Path, metavar="FILE", help="or set COUGHSURE_TOKEN")
    parser.add_argument(
        "--started-at",
        type=_instant,
        metavar="TIME",
        help="such as 2026-03-01T22:30+01:00 (default: offer the file's own, and ask)",
    )
    add_true_length(parser)
    add_confidence(parser)
    parser.add_argument("--json", action="store_true", help="print the service's answer")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from coughsure.features.decoding.recording_file import read_offer

    client = _connect(args.server, args.token_file)
    with args.file.open("rb") as file:
        saved_at = datetime.fromtimestamp(args.file.stat().st_mtime, UTC)
        # This checks the limits too. The name is read here, and never sent.
        offer, _ = read_offer(file, None, saved_at, args.file.name)
        started_at = args.started_at or _confirmed(offer)
        path, was_sent_before = _send(client, args.wearer, file)
    if args.true_length is not None:
        length = json.dumps({"true_length_s": args.true_length}).encode()
        client.call("PUT", f"{path}/length", {}, length)
    start = json.dumps({"started_at": started_at.isoformat()}).encode()
    client.call("PATCH", path, {}, start)
    query = {"confidence": str(args.confidence)}
    while (answer := client.call("GET", path, query))["state"] == "waiting":
        _show(f"Scoring: {answer['progress']:.0%}")
        time.sleep(_POLL_S)
    _show("")
    if answer["state"] == "failed":
        raise CoughsureError(f"{args.file}: {answer['error']}")
    if datetime.fromisoformat(answer["started_at"]) != started_at:
        warn(f"{args.file} was sent before, and keeps its start, {answer['started_at']}")
    elif was_sent_before:
        warn(f"{args.file} was sent before, and counts once")
    warn_of_quality(answer["warnings"], f"{args.file}: ")
    print(json.dumps(answer) if args.json else _in_words(answer, args.confidence))


def _connect(server: str, token_file: Path | None) -> "Client":
    from coughsure.watch_agent.syncing.client import Client
    from coughsure.watch_agent.syncing.pairing import TOKEN_VARIABLE

    if token_file:
        token = token_file.read_text(encoding="utf-8-sig", errors="replace")
    elif not (token := os.environ.get(TOKEN_VARIABLE, "")):
        raise CoughsureError(f"no token: set {TOKEN_VARIABLE} or give --token-file")
    return Client(server, token.strip())


def _confirmed(offer: "Offer") -> datetime:
    guess = offer.started_at and offer.started_at.astimezone().isoformat(timespec="seconds")
    if not sys.stdin.isatty():
        hints = [f"the file suggests {guess}"] if guess else []
        request = "say when the recording began, with --started-at"
        raise CoughsureError("; ".join([request, *hints, *offer.doubts]))
    for doubt in offer.doubts:
        warn(doubt)
    print(f"When did the recording begin? [{guess or ''}] ", end="", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        raise CoughsureError("the start was not confirmed")
    try:
        return _instant(line.strip() or guess or "")
    except argparse.ArgumentTypeError as error:
        raise CoughsureError(f"the start {error}") from None


def _send(client: "Client", wearer_id: str, file: IO[bytes]) -> tuple[str, bool]:
    """Send whatever the service lacks. Returns the recording's path, and if it was all there."""
    from coughsure.cp_service.store.queues.recording_ids import identify
    from coughsure.cp_service.store.queues.recordings import PIECE_BYTES

    _show("Reading")
    recording_id, size, crc32 = identify(wearer_id, file)
    folder = f"/v1/wearers/{quote(wearer_id, safe='')}/recordings"
    path, offset = f"{folder}/{recording_id}/pieces", 0
    while True:
        file.seek(offset)
        query = {"size": str(size), "offset": str(offset), "crc32": str(crc32)}
        reply = client.call("PUT", path, query, file.read(PIECE_BYTES), "application/octet-stream")
        if "state" not in reply:
            raise CoughsureError("the server did not answer as the service does: check the address")
        if reply["state"] != "receiving":
            stored_id = quote(str(reply.get("id", recording_id)), safe="")
            return f"{folder}/{stored_id}", bool(reply.get("sent_before"))
        offset = reply["received_bytes"]
        _show(f"Sending: {offset / size:.0%}")


def _show(progress: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{progress:<16}\r", end="", file=sys.stderr, flush=True)


def _in_words(answer: dict[str, Any], confidence: float) -> str:
    lines = [f"Monitored for {answer['monitored_s'] / 60:,.1f} min from {answer['started_at']}"]
    if quality := answer.get("quality"):
        lines.append(f"  {quality['statement']}")
    for label, own in (answer["result"] or {}).get("estimates", {}).items():
        lines.append(
            f"  {label}: about {own['estimate']} ({own['low']} to {own['high']} at "
            f"{confidence:.0%} confidence; {own['counted']} counted)"
        )
    return "\n".join(lines)


def _instant(text: str) -> datetime:
    """Without an offset, it is this computer's local time."""
    try:
        return datetime.fromisoformat(text).astimezone(UTC)
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError("must be a time such as 2026-03-01T22:30+01:00") from None
