"""A recording's totals, as `detect` saves them in CSV and JSON."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TextIO

from coughsure.features.support.spreadsheet import SafeCsvWriter

if TYPE_CHECKING:
    from coughsure.cp_service.library.results import Count

Json = dict[str, Any]

_PARTS = ("estimate", "low", "high", "counted")
_COLUMNS = (
    *("file", "duration_s", "monitored_s", "coughs", "coughs_low", "coughs_high", "coughs_counted"),
    *("cough_rate", "cough_rate_low", "cough_rate_high", "bouts", "sneezes_counted"),
    *("confidence", "bout_gap_s", "model_id", "warnings", "error"),
    *("silent_s", "clipped_s", "noisy_s", "lost_s"),
)


def summary(count: "Count", bout_gap_s: float) -> Json:
    """A figure that is not known is None, and never zero."""
    from coughsure.features.quality.quality import figures

    known: Json = dict.fromkeys(("coughs", "cough_rate", "bouts", "sneezes_counted"))
    if count.quality.has_count:
        known["coughs"], known["bouts"] = count.coughs._asdict(), len(count.bouts)
        known["sneezes_counted"] = count.sneezes.counted
    if count.monitored_s:
        rates = (round(3600 * number / count.monitored_s, 3) for number in count.coughs)
        known["cough_rate"] = dict(zip(_PARTS, rates, strict=True))
    return {
        "file": count.name,
        "duration_s": round(count.duration_s, 3),
        "monitored_s": round(count.monitored_s, 3),
        **figures(count.quality),
        **known,
        "confidence": count.confidence,
        "bout_gap_s": bout_gap_s,
        "model_id": count.model_id,
        "warnings": count.warnings,
    }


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
