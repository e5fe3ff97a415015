"""`coughsure predict`: the prediction set for each audio file."""

import argparse
import json

import coughsure
from coughsure.cp_service.cli.options import (
    Commands,
    add_calibration,
    add_confidence,
    add_model,
    chosen_model,
    warn,
)
from coughsure.features.support.errors import AudioError


def register(commands: Commands) -> None:
    parser = commands.add_parser("predict", help="say whether each clip holds a cough or a sneeze")
    parser.add_argument("files", nargs="+", metavar="FILE", help="audio of 0.1 to 120 s")
    add_confidence(parser)
    add_model(parser)
    add_calibration(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each file")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    model = chosen_model(args)
    status = 0
    for file in args.files:
        try:
            answer = coughsure.predict(file, confidence=args.confidence, model=model)
        except AudioError as error:
            status = 1
            warn(f"{file}: {error}")
            if args.json:
                print(json.dumps({"file": file, "error": str(error)}), flush=True)
        else:
            print(json.dumps(answer.to_dict()) if args.json else answer, flush=True)
    return status
