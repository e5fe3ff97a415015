"""The entry point: parses arguments and runs the chosen command."""

import argparse
from collections.abc import Sequence
from importlib import import_module

from coughsure.features.support.command_line import OneLineParser, exit_status

COMMANDS = (
    "report",
    "predict",
    "detect",
    "score",
    "upload",
    "room",
    "enrol",
    "train",
    "calibrate",
    "evaluate",
    "plot",
    "data",
    "serve",
    "worker",
    "backup",
    "token",
    "pairing_code",
    "demo",
)


def build_parser() -> argparse.ArgumentParser:
    parser = OneLineParser(
        prog="coughsure",
        description="A cough and sneeze monitor whose answers come with a stated confidence.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        import_module(f"{__package__}.{name}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    return exit_status(parser.prog, lambda: args.run(args))
