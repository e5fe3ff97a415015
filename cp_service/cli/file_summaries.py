"""Saves the totals of each recording, for `detect`."""

import json
from collections.abc import Sequence
from typing import Any, TextIO

from coughsure.cp_service.library.tables import flattened
from coughsure.features.support.spreadsheet import SafeCsvWriter

Json = dict[str, Any]

_COLUMNS = (
    *("file", "duration_s", "monitored_s", "coughs", "coughs_low", "coughs_high", "coughs_counted"),
    *("cough_rate", "cough_rate_low", "cough_rate_high", "bouts", "sneezes_counted"),
    *("confidence", "bout_gap_s", "model_id", "warnings", "error"),
    *("started_at", "silent_s", "clipped_s", "noisy_s", "lost_s"),
)


def write_json(file: TextIO, summaries: Sequence[Json]) -> None:
    print(json.dumps(summaries, indent=2), file=file)


def write_csv(file: TextIO, summaries: Sequence[Json]) -> None:
    writer = SafeCsvWriter(file)
    writer.write(_COLUMNS)
    for row in map(flattened, summaries):
        writer.write(row.get(column) for column in _COLUMNS)
