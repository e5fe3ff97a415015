"""`coughsure worker` and `coughsure rescore`: scoring outside the service's requests."""

import argparse
from contextlib import closing

from coughsure.cp_service.cli import options
from coughsure.features.support.errors import CoughsureError


def register(commands: options.Commands) -> None:
    for name, run, purpose in (
        ("worker", run_worker, "score the audio that a service with a broker has queued"),
        ("rescore", run_rescore, "score stored events again after a change of model"),
    ):
        parser = commands.add_parser(name, help=purpose)
        options.add_data_dir(parser)
        options.add_broker_url(parser)
        options.add_model(parser)
        options.add_calibration(parser)
        parser.set_defaults(run=run)


def run_worker(args: argparse.Namespace) -> int:
    if not args.broker_url:
        raise CoughsureError("a worker needs --broker-url or COUGHSURE_BROKER_URL")

    from threadpoolctl import threadpool_limits

    from coughsure.cp_service.worker.broker import connect
    from coughsure.cp_service.worker.model_in_use import model_in_use
    from coughsure.cp_service.worker.process import work

    options.start_logging()
    broker, model = connect(args.broker_url), options.chosen_model(args)
    with closing(options.existing_database(args)) as database, threadpool_limits(1):
        print(f"Working with model {model_in_use(database, model).model_id}", flush=True)
        return work(database, model, broker)


def run_rescore(args: argparse.Namespace) -> None:
    from coughsure.cp_service.worker import rescoring
    from coughsure.cp_service.worker.model_in_use import model_in_use

    installed = options.chosen_model(args)
    with closing(options.existing_database(args)) as database:
        models = model_in_use(database, installed).event_part().variants.values()
        due, unfit = rescoring.count_due(database, models)
        for model in models:
            if args.broker_url:
                rescoring.rescore_by_workers(database, model, args.broker_url)
            else:
                rescoring.rescore_here(database, model)
    print(f"Events re-scored with model {' or '.join(model.model_id for model in models)}: {due:,}")
    if unfit:
        options.warn(
            "stored events that keep their answers, since their features or calibration belong "
            f"to an older or different model: {unfit:,}"
        )
