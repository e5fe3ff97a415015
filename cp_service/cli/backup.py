"""`coughsure backup` and `coughsure restore`."""

import argparse
from contextlib import closing
from pathlib import Path

from coughsure.cp_service.cli.options import (
    Commands,
    add_data_dir,
    chosen_database,
    existing_database,
)


def register(commands: Commands) -> None:
    parser = commands.add_parser("backup", help="copy the database to a file, even while serving")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new file")
    add_data_dir(parser)
    parser.set_defaults(run=_back_up)

    parser = commands.add_parser("restore", help="fill a new or empty database from a backup")
    parser.add_argument("file", type=Path, metavar="FILE", help="from `coughsure backup`")
    add_data_dir(parser)
    parser.set_defaults(run=_restore)


def _back_up(args: argparse.Namespace) -> None:
    from coughsure.cp_service.store.upkeep.backup import back_up

    with closing(existing_database(args)) as database:
        print(f"Wrote {back_up(database, args.out):,} rows to {args.out}, and checked it")


def _restore(args: argparse.Namespace) -> None:
    from coughsure.cp_service.store.upkeep.backup import opened_backup, restore

    with (
        opened_backup(args.file, args.data_dir) as backup,
        closing(chosen_database(args)) as database,
    ):
        print(f"Restored {restore(backup, database):,} rows from {args.file}")
