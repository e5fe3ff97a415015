"""`coughsure token`: bearer tokens for the service."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from coughsure.cp_service.cli.options import (
    Commands,
    add_data_dir,
    chosen_database,
    existing_database,
    warn,
)

if TYPE_CHECKING:
    from sqlalchemy.orm import Session


def register(commands: Commands) -> None:
    parser = commands.add_parser("token", help="manage the service's bearer tokens")
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    create = actions.add_parser("create", help="print a new token; it cannot be shown again")
    roles = ("clinician", "device", "admin", "wearer")
    create.add_argument(
        "--role", required=True, choices=roles, metavar="ROLE", help=", ".join(roles)
    )
    create.add_argument("--name", required=True, help="who or what holds the token")
    create.add_argument(
        "--wearer",
        action="extend",
        nargs="+",
        default=[],
        metavar="ID",
        help="a clinician's wearers, or the one of a device or wearer token (NAME if not given)",
    )
    create.add_argument(
        "--expires-in-days", type=int, metavar="N", help="when it stops working (default: never)"
    )
    add_data_dir(create)
    create.set_defaults(run=run_create)

    listing = actions.add_parser(
        "list", help="print each token's id, role, state, name and wearers"
    )
    listing.add_argument(
        "--times", action="store_true", help="add its expiry and its last use, or - for none"
    )
    add_data_dir(listing)
    listing.set_defaults(run=run_list)
    for name, run, purpose in (
        ("revoke", run_revoke, "end a token and its browser sessions"),
        ("assign", run_assign, "let a clinician read more wearers"),
        ("unassign", run_assign, "stop a clinician from reading wearers"),
    ):
        action = actions.add_parser(name, help=purpose)
        action.add_argument("id", type=int, metavar="TOKEN_ID", help="from `coughsure token list`")
        if run is run_assign:
            action.add_argument(
                "--wearer",
                action="extend",
                nargs="+",
                required=True,
                metavar="ID",
                help="one or more",
            )
        add_data_dir(action)
        action.set_defaults(run=run, action=name)


def run_create(args: argparse.Namespace) -> None:
    from coughsure.cp_service.store.sign_in.tokens import issue_token
    from coughsure.cp_service.store.tables import Role

    role = Role(args.role)
    with closing(chosen_database(args)) as database, database.write() as session:
        _, secret = issue_token(
            session, role, args.name, args.wearer, by=None, days=args.expires_in_days
        )
    print(secret)
    if role is Role.CLINICIAN and not args.wearer:
        warn("this token sees no wearer; name them with --wearer")


def run_list(args: argparse.Namespace) -> None:
    from coughsure.cp_service.store.sign_in.tokens import list_tokens

    with _transaction(args) as session:
        tokens = list_tokens(session)
    for token in tokens:
        wearers = ",".join(sorted(wearer.id for wearer in token.wearers))
        instants = (token.expires_at, token.last_used_at) if args.times else ()
        times = (f"{instant:%Y-%m-%dT%H:%MZ}" if instant else "-" for instant in instants)
        print(token.id, token.role, token.state, token.name, wearers, *times, sep="\t")


def run_revoke(args: argparse.Namespace) -> None:
    from coughsure.cp_service.store.sign_in.tokens import revoke_token

    with _transaction(args) as session:
        revoke_token(session, args.id, by=None)


def run_assign(args: argparse.Namespace) -> None:
    from coughsure.cp_service.store.sign_in.tokens import assign, unassign

    change = assign if args.action == "assign" else unassign
    with _transaction(args) as session:
        for wearer_id in args.wearer:
            change(session, args.id, wearer_id, by=None)


@contextmanager
def _transaction(args: argparse.Namespace) -> Iterator["Session"]:
    with closing(existing_database(args)) as database, database.write() as session:
        yield session
