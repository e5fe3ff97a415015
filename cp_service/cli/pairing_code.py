"""`coughsure pairing-code`: a code for one watch to pair with."""

import argparse
from contextlib import closing

from coughsure.cp_service.cli.options import Commands, add_data_dir, existing_database


def register(commands: Commands) -> None:
    parser = commands.add_parser("pairing-code", help="print a single-use code for a watch")
    parser.add_argument("--wearer", required=True, metavar="ID", help="created if new")
    add_data_dir(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from coughsure.cp_service.store.sign_in.pairing import create_pairing_code

    with closing(existing_database(args)) as database, database.write() as session:
        code = create_pairing_code(session, args.wearer)
    print(code)
