"""`coughsure serve`: run the service."""

import argparse
import logging
import os
import shlex
import signal
import sys
from contextlib import ExitStack, closing, suppress
from ipaddress import ip_address

from coughsure.cp_service.cli.options import (
    Commands,
    add_broker_url,
    add_calibration,
    add_data_dir,
    add_model,
    chosen_database,
    chosen_model,
    start_logging,
    warn,
)
from coughsure.features.support.errors import CoughsureError

_MAX_DEFAULT_PROCESSES = 4
_MIN_SECRET_LENGTH = 32


def register(commands: Commands) -> None:
    parser = commands.add_parser("serve", help="run the service")
    parser.add_argument(
        "--port", type=_port, default=8000, help="0 picks a free port (default: %(default)s)"
    )
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)"
    )
    parser.add_argument(
        "--processes",
        type=_positive,
        default=_default_processes(),
        metavar="N",
        help="web processes (default: the usable cores, at most 4)",
    )
    parser.add_argument(
        "--upload-limit",
        type=_positive,
        metavar="N",
        help="uploads a minute for each token (default: 6000)",
    )
    parser.add_argument(
        "--trusted-proxy",
        type=ip_address,
        metavar="IP",
        help="believe X-Forwarded-For and X-Forwarded-Proto from this address",
    )
    add_data_dir(parser)
    add_broker_url(parser)
    add_model(parser)
    add_calibration(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    # On SystemExit waitress lets the requests in hand finish, and returns from run().
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))

    from threadpoolctl import threadpool_limits

    from coughsure.cp_service.reports.changes.standings import refreshing_standings
    from coughsure.cp_service.store.checking.recalibrations import retire_unless_of
    from coughsure.cp_service.store.sign_in.tokens import anyone_can_sign_in
    from coughsure.cp_service.store.upkeep.expiry import expiring_audio
    from coughsure.cp_service.web.access.provider_settings import read_provider_settings
    from coughsure.cp_service.web.access.rate_limits import UPLOADS_PER_MINUTE
    from coughsure.cp_service.web.app import create_app
    from coughsure.cp_service.web.serving.allocator import reuse_freed_memory
    from coughsure.cp_service.web.serving.server import listen, new_server, url_of
    from coughsure.cp_service.web.serving.supervisor import supervise
    from coughsure.cp_service.worker.broker import Hints
    from coughsure.cp_service.worker.recordings import scoring_recordings

    start_logging()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A queue is normal in a sync.
    if args.processes > 1 and not hasattr(os, "fork"):
        raise CoughsureError("--processes: this system cannot fork, so it runs only 1")
    metrics_token = _metrics_token()
    provider_settings = read_provider_settings(os.environ)
    model = chosen_model(args)
    reuse_freed_memory()
    with (
        closing(chosen_database(args)) as database,
        listen(args.host, args.port) as listener,
        threadpool_limits(1),  # Requests run side by side, so BLAS threads would only compete.
    ):
        with database.write() as session:
            for retired in retire_unless_of(session, model.fingerprint):
                warn(f"recalibration {retired} was made of another model, and is no longer in use")
        limit = args.upload_limit or UPLOADS_PER_MINUTE
        app = create_app(database, model, uploads_per_minute=limit, broker_url=args.broker_url)
        app.config["METRICS_TOKEN"] = metrics_token
        if provider_settings:
            from coughsure.cp_service.web.access.provider import Provider

            app.extensions["provider"] = Provider(provider_settings)
        print(f"Serving on {url_of(listener)}", flush=True)
        with database.read() as session:
            if not anyone_can_sign_in(session):
                print(_how_to_sign_in(args, url_of(listener)), flush=True)

        def serve(slot: int) -> None:
            if args.broker_url and args.processes > 1:  # Its thread does not survive a fork.
                app.extensions["hints"] = Hints(args.broker_url)
            server = new_server(app, listener, args.trusted_proxy and str(args.trusted_proxy))
            with closing(database), ExitStack() as background:
                if slot == 0:
                    background.enter_context(expiring_audio(database))
                    background.enter_context(refreshing_standings(database))
                    if not args.broker_url:
                        background.enter_context(scoring_recordings(database, model))
                server.run()

        if args.processes == 1:
            serve(0)
        else:
            database.close()  # No connection may cross a fork. Each child opens its own.
            with suppress(KeyboardInterrupt):
                supervise(serve, args.processes)


def _default_processes() -> int:
    if not hasattr(os, "fork"):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_DEFAULT_PROCESSES)


def _metrics_token() -> str | None:
    secret = os.environ.get("COUGHSURE_METRICS_TOKEN", "").strip()
    if secret and len(secret) < _MIN_SECRET_LENGTH:
        raise CoughsureError(
            f"COUGHSURE_METRICS_TOKEN must have at least {_MIN_SECRET_LENGTH} characters"
        )
    return secret or None


def _how_to_sign_in(args: argparse.Namespace, url: str) -> str:
    where = f"--data-dir {shlex.quote(str(args.data_dir.absolute()))}"
    if args.database_url:
        where = "--database-url URL"  # The real one may hold a password.
    return (
        "Nobody can sign in yet. Make an admin's token with\n"
        f"  coughsure token create --role admin --name admin {where}\n"
        f"and paste it at {url}/sign-in"
    )


def _positive(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up; got {text}")
    return int(text)


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"must be a number from 0 to 65535; got {text}")
    return int(text)
