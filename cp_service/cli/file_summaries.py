"""A recording's totals, as `detect` saves them in CSV and JSON."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

from coughsure.features.support.spreadsheet import SafeCsvWriter

if TYPE_CHECKING:
    from coughsure.cp_service.cli.event_output import Totals

Json = dict[str, Any]

_PARTS = ("estimate", "low", "high", "counted")
_COLUMNS = (
    *("file", "duration_s", "monitored_s", "coughs", "coughs_low", "coughs_high", "coughs_counted"),
    *("cough_rate", "cough_rate_low", "cough_rate_high", "bouts", "sneezes_counted"),
    *("confidence", "bout_gap_s", "model_id", "warnings", "error"),
)


class Settings(NamedTuple):
    confidence: float
    bout_gap_s: float
    model_id: str


def summary(
    file: str,
    totals: "Totals",
    settings: Settings,
    *,
    duration_s: float,
    monitored_s: float,
    warnings: Sequence[str],
) -> Json:
    """A recording with no sound in it has no figures: they are unknown, and not zero."""
    figures: Json = dict.fromkeys(("coughs", "cough_rate", "bouts", "sneezes_counted"))
    if monitored_s and (coughs := totals.coughs):
        rates = (round(3600 * number / monitored_s, 3) for number in coughs)
        figures = {
            "coughs": coughs._asdict(),
            "cough_rate": dict(zip(_PARTS, rates, strict=True)),
            "bouts": totals.bouts,
            "sneezes_counted": totals.sneezes and totals.sneezes.counted,
        }
    lengths = {"duration_s": round(duration_s, 3), "monitored_s": round(monitored_s, 3)}
    return {"file": file, **lengths, **figures, **settings._asdict(), "warnings": list(warnings)}


def write_json(file: TextIO, summaries: Sequence[Json]) -> None:
    print(json.dumps(summaries, indent=2), file=file)


def write_csv(file: TextIO, summaries: Sequence[Json]) -> None:
    writer = SafeCsvWriter(file)
    writer.write(_COLUMNS)
    for own in summaries:
        cells = own | {"warnings": "; ".join(own.get("warnings", ()))}
        for name in ("coughs", "cough_rate"):
            parts = own.get(name) or {}
            cells |= {f"{name}_{part}": number for part, number in parts.items()}
            cells[name] = parts.get("estimate")
        writer.write(cells.get(column) for column in _COLUMNS)
