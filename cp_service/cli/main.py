"""The entry point: parses arguments and runs the chosen command."""

import argparse
from collections.abc import Sequence
from importlib import import_module
from typing import Any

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


class _PrintVersion(argparse.Action):
    """Unlike argparse's own, it reads the package's metadata only when it is asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(parser.prog, version("coughsure"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = OneLineParser(
        prog="coughsure",
        description="A cough and sneeze monitor whose answers come with a stated confidence.",
    )
    parser.add_argument(
        "--version",
        action=_PrintVersion,
        nargs=0,
        default=argparse.SUPPRESS,
        help="print the version and exit",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        import_module(f"{__package__}.{name}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    return exit_status(parser.prog, lambda: args.run(args))
