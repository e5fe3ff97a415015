"""`coughsure predict`: the prediction set for each audio file."""

import argparse
import json
from typing import Any

from coughsure.cp_service.cli.options import (
    Commands,
    add_calibration,
    add_confidence,
    add_model,
    chosen_model,
    warn,
)
from coughsure.features.support.errors import AudioError

_P_VALUES_SHOWN = 5


def register(commands: Commands) -> None:
    parser = commands.add_parser("predict", help="say whether each clip holds a cough or a sneeze")
    parser.add_argument("files", nargs="+", metavar="FILE", help="audio of 0.1 to 120 s")
    add_confidence(parser)
    add_model(parser)
    add_calibration(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each file")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from coughsure.features.decoding.audio import load_audio

    model = chosen_model(args)
    status = 0
    for file in args.files:
        try:
            answer = model.predict(load_audio(file)).answer(args.confidence)
        except AudioError as error:
            status = 1
            warn(f"{file}: {error}")
            if args.json:
                print(json.dumps({"file": file, "error": str(error)}), flush=True)
        else:
            line = json.dumps({"file": file, **answer}) if args.json else _in_words(file, answer)
            print(line, flush=True)
    return status


def _in_words(file: str, answer: dict[str, Any]) -> str:
    largest = sorted(answer["p_values"].items(), key=lambda item: -item[1])[:_P_VALUES_SHOWN]
    lines = [
        f"{file}: {' or '.join(answer['prediction_set']) or 'no label fits'} "
        f"at {100 * answer['confidence']:g}% confidence "
        f"(p-values: {', '.join(f'{label} {p_value:.3f}' for label, p_value in largest)})",
        *(f"  note: {warning}" for warning in answer["warnings"]),
    ]
    return "\n".join(lines)
