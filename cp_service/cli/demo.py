"""`coughsure demo`: from hand motion to a clinician's query, on this machine."""

import argparse
import signal
import sys
from pathlib import Path

from coughsure.cp_service.cli.options import Commands


def register(commands: Commands) -> None:
    parser = commands.add_parser("demo", help="run the agent and the service on a staged scene")
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="a folder with ESC-50 or manifest.csv files, in it or one level down "
        "(default: data/esc50; with no recordings, sounds are synthesised)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default="coughsure-demo",
        metavar="DIR",
        help="where the validity plot or the dashboard's data goes (default: %(default)s)",
    )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--dashboard", action="store_true", help="serve the dashboard on simulated weeks instead"
    )
    instead.add_argument(
        "--recorder", action="store_true", help="serve the recorder, to try your own cough, instead"
    )
    parser.add_argument(
        "--port", type=int, default=0, help="the port for either of those (default: a free one)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from coughsure.cp_service.demo.dashboard import run_dashboard
    from coughsure.cp_service.demo.recorder import run_recorder
    from coughsure.cp_service.demo.walkthrough import run_demo

    # Unwind on SIGTERM too, so that the service is stopped and its audio deleted.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if args.dashboard:
        run_dashboard(args.out, args.port)
    elif args.recorder:
        run_recorder(args.port)
    else:
        run_demo(args.data, args.out)
