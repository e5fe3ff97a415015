"""Options that several commands share."""

import argparse
import gc
import logging
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.features.quality.true_length import parse_length
from coughsure.features.support.errors import CoughsureError

if TYPE_CHECKING:
    from coughsure.cp_service.model.event_model import EventModel
    from coughsure.cp_service.store.engines.database import Database

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_confidence(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--confidence",
        type=_confidence,
        default=DEFAULT_CONFIDENCE,
        help="how often the set must hold the truth, between 0 and 1 (default: %(default)s)",
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", type=Path, metavar="PATH", help="a model file (default: the shipped model)"
    )


def add_true_length(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--true-length",
        type=_length,
        metavar="TIME",
        help="how long a recorder that cuts or gates its quiet was listening, such as 7h30min",
    )


def add_calibration(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--calibration",
        default="default",
        metavar="NAME",
        help="another of the model's calibrations: esc50 (on ESC-50 alone), "
        "or esc50-classes (all 50 classes as labels)",
    )


def add_data_dir(parser: argparse.ArgumentParser) -> None:
    data_home = os.environ.get("XDG_DATA_HOME") or "~/.local/share"
    parser.add_argument(
        "--data-dir",
        type=lambda text: Path(text).expanduser(),
        default=os.environ.get("COUGHSURE_DATA_DIR") or f"{data_home}/coughsure",
        metavar="DIR",
        help="where the database lives (default: $COUGHSURE_DATA_DIR, or ~/.local/share/coughsure)",
    )
    _add_url(parser, "database", "a postgresql:// URL, in place of SQLite in the data directory")


def add_broker_url(parser: argparse.ArgumentParser) -> None:
    _add_url(parser, "broker", "a redis:// URL, to leave the scoring to `coughsure worker`")


def whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"must be a whole number, such as 60000; got {text}")
    return int(text)


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise CoughsureError(f"{path}: the name must end in .png, .svg or .pdf")


def chosen_database(args: argparse.Namespace) -> "Database":
    """Open the database that `--database-url` or `--data-dir` names, creating it if new."""
    from coughsure.cp_service.store.engines.database import open_database

    return open_database(args.data_dir, args.database_url)


def existing_database(args: argparse.Namespace) -> "Database":
    """The same, for a command to which a new database could only mean a wrong `--data-dir`."""
    from coughsure.cp_service.store.engines.sqlite import DATABASE_FILE

    if not (args.database_url or (args.data_dir / DATABASE_FILE).exists()):
        raise CoughsureError(
            f"{args.data_dir} holds no database: give the --data-dir that `coughsure serve` uses"
        )
    return chosen_database(args)


def chosen_model(args: argparse.Namespace) -> "EventModel":
    """The model that `--model` and `--calibration` name."""
    # The imports make a great many objects that all stay. Searching them for garbage, now and
    # again at exit, would take longer than loading the model.
    gc.disable()
    try:
        from coughsure.cp_service.model.model_file import load_model
    finally:
        gc.freeze()
        gc.enable()
    return load_model(args.model).using(args.calibration)


def start_logging() -> None:
    """For the commands that run until they are stopped."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")


def warn(message: str) -> None:
    print(f"coughsure: {message}", file=sys.stderr)


def warn_of_quality(warnings: Iterable[str], prefix: str = "") -> None:
    """Where the warning asks for the true length, it names the flag."""
    from coughsure.features.quality.wording import STATE_IT

    for warning in warnings:
        warn(f"{prefix}warning: {warning.replace(STATE_IT, f'{STATE_IT} with --true-length')}")


def _add_url(parser: argparse.ArgumentParser, server: str, purpose: str) -> None:
    variable = f"COUGHSURE_{server.upper()}_URL"
    parser.add_argument(
        f"--{server}-url",
        default=os.environ.get(variable) or None,
        metavar="URL",
        help=f"{purpose} (default: ${variable})",  # Never the value, which may hold a password.
    )


def _length(text: str) -> float:
    try:
        return parse_length(text)
    except CoughsureError:
        raise argparse.ArgumentTypeError(
            f"must be such as 8h, 7h30min or 45s; got {text}"
        ) from None


def _confidence(text: str) -> float:
    try:
        confidence = float(text)
        significance(confidence)
    except (ValueError, CoughsureError):
        raise argparse.ArgumentTypeError(
            f"must be between 0 and 1, such as 0.9; got {text}"
        ) from None
    return confidence
