"""The `coughsure-watch` entry point: parses arguments and runs the chosen command."""

import argparse
import platform
from collections.abc import Callable, Sequence
from pathlib import Path

from coughsure.features.support.command_line import OneLineParser, exit_status
from coughsure.watch_agent import commands
from coughsure.watch_agent.monitoring.clock import parse_moment
from coughsure.watch_agent.settings import SETTINGS, load_settings
from coughsure.watch_agent.syncing.pairing import TOKEN_VARIABLE

_TRIGGER_SETTINGS = (*commands.MOTION_SETTINGS, "trigger", "threshold", "clip_s")


def build_parser() -> argparse.ArgumentParser:
    parser = OneLineParser(
        prog="coughsure-watch",
        description="Record a short clip when a hand rises to the mouth, and send it to a clinic.",
    )
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        name: str, command: Callable[[argparse.Namespace], int], summary: str, *settings: str
    ) -> argparse.ArgumentParser:
        subparser = subcommands.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(run=command)
        subparser.add_argument(
            "--config", type=Path, help="a TOML file (default: ~/.config/coughsure/watch.toml)"
        )
        for key in settings:
            parse, text, default = SETTINGS[key]
            subparser.add_argument(
                f"--{key.replace('_', '-')}",
                type=parse,
                default=argparse.SUPPRESS,
                help=f"{text} (default: {default:g})" if default else text,
            )
        return subparser

    pair = add("pair", commands.pair_watch, "join a clinic's service", "server", "spool")
    pair.add_argument("code", metavar="CODE", help="the one-time code from the clinic")
    pair.add_argument("--name", default=platform.node() or "watch", help="this device's name")
    pair.add_argument(
        "--same-wearer", action="store_true", help="send the waiting clips under the new pairing"
    )

    run = add("run", commands.run, "monitor, or replay a motion and an audio file", *SETTINGS)
    run.add_argument(
        "--start", type=parse_moment, metavar="ISO", help="when a replay begins (default: now)"
    )
    _add_token_file(run)

    sync = add("sync", commands.sync_spool, "send what waits in the spool", "server", "spool")
    sync.add_argument("--wait", action="store_true", help="keep trying until all of it is sent")
    _add_token_file(sync)

    status = add("status", commands.status, "say what the agent is doing", "spool", "spool_mb")
    status.add_argument("--json", action="store_true", help="print one JSON object")
    add("pause", commands.pause, "keep the microphone closed until `resume`", "spool")
    add("resume", commands.resume, "end a pause", "spool")

    triggers = add(
        "triggers", commands.list_triggers, "list when motion files trigger", *_TRIGGER_SETTINGS
    )
    triggers.add_argument(
        "files", nargs="+", metavar="MOTION_FILE", help="CSV: plain, gzipped or in a zip file"
    )
    triggers.add_argument("--json", action="store_true", help="print one JSON line per file")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    flags = parser.parse_args(argv)

    def run() -> int:
        return flags.run(argparse.Namespace(**load_settings(flags.config) | vars(flags)))

    return exit_status(parser.prog, run)


def _add_token_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--token-file",
        type=Path,
        metavar="FILE",
        help=f"holds a device token (default: ${TOKEN_VARIABLE}, else the pairing's)",
    )
