"""Events, periods and other tables as CSV that is safe to open in a spreadsheet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from io import StringIO
from itertools import chain, islice
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.cp_service.reports.totals.clock import MonitoredTime, milliseconds
from coughsure.cp_service.reports.totals.overlaps import overridden_ids
from coughsure.cp_service.reports.totals.summary import Period, Summary
from coughsure.cp_service.store.checking.reviews import counts_as
from coughsure.cp_service.store.tables import Event, Wearer
from coughsure.cp_service.store.views.exports import each_event
from coughsure.cp_service.store.views.summaries import monitoring
from coughsure.features.support.spreadsheet import SafeCsvWriter

_ROWS_IN_A_CHUNK = 500
_COMMON = ("wearer_id", "simulated", "confidence", "start", "end")
_EVENT = (
    *("monitored", "label", "prediction_set", "p_cough", "p_sneeze", "p_other", "wearer_p"),
    *("model_id", "event_id", "clip_id", "warnings", "counted_as", "source", "overridden"),
)
_PERIOD = (
    "monitored_hours",
    *("coughs_clear", "coughs_possible", "cough_rate_low", "cough_rate_high"),
    *("sneezes_clear", "sneezes_possible", "sneeze_rate_low", "sneeze_rate_high"),
    *("bouts_clear", "bouts_possible", "warnings"),
)
_ESTIMATES = tuple(
    f"{figure}_{part}"
    for figure in ("coughs", "cough_rate", "sneezes", "sneeze_rate")
    for part in ("estimate", "estimate_low", "estimate_high", "counted")
)


def events_csv(
    session: Session, wearer: Wearer, since: datetime, until: datetime, confidence: float
) -> Iterator[str]:
    """A row for every event, whatever its set. Those that are `monitored` make up the rates."""
    zone = ZoneInfo(wearer.time_zone)
    monitored = MonitoredTime(span[:2] for span in monitoring(session, wearer.id, since, until))
    overridden = set(overridden_ids(session, wearer.id, since, until).tolist())

    def row(event: Event) -> Sequence[object]:
        prediction = Prediction(event.p_values, event.model_id, event.p_floors)
        return (
            *(wearer.id, int(wearer.simulated), confidence),
            *(time.astimezone(zone).isoformat() for time in (event.starts_at, event.ends_at)),
            int(monitored.holds(milliseconds([event.starts_at]))[0] and event.id not in overridden),
            *(prediction.label, "|".join(prediction.prediction_set(confidence))),
            *(event.p_cough, event.p_sneeze, event.p_other, event.wearer_p),
            *(event.model_id, event.id, event.clip_id),
            "; ".join(prediction.warnings(confidence)),
            *(counts_as(event), event.source, int(event.id in overridden)),
        )

    return _chunks((*_COMMON, *_EVENT), map(row, each_event(session, wearer.id, since, until)))


def periods_csv(summary: Summary, periods: Iterable[Period]) -> Iterator[str]:
    """A row for each period. An unmonitored one has empty cells, since zeros would be averaged."""

    def row(period: Period) -> Sequence[object]:
        figures: Sequence[object] = [None] * (len(_PERIOD) - 2)
        if period.cough_rate and period.sneeze_rate:
            coughs = (*period.coughs, *period.cough_rate)
            figures = (*coughs, *period.sneezes, *period.sneeze_rate, *period.bouts)
        estimates = (
            *(period.cough_estimate, period.cough_rate_estimate),
            *(period.sneeze_estimate, period.sneeze_rate_estimate),
        )
        return (
            *(summary.wearer_id, int(summary.simulated), summary.confidence),
            *(period.start.isoformat(), period.end.isoformat(), period.monitored_hours),
            *figures,
            " ".join(summary.warnings),
            *(cell for own in estimates for cell in own or [None] * len(Estimate._fields)),
            period.bouts_counted if period.monitored_hours else None,
        )

    return _chunks((*_COMMON, *_PERIOD, *_ESTIMATES, "bouts_counted"), map(row, periods))


def table_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    """A cell that a row leaves out is empty."""
    return _chunks(columns, ([_shortened(row.get(name)) for name in columns] for row in rows))


def _shortened(cell: object) -> object:
    return float(f"{cell:.6g}") if isinstance(cell, float) else cell


def _chunks(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    remaining = chain([columns], rows)
    while some := list(islice(remaining, _ROWS_IN_A_CHUNK)):
        writer = SafeCsvWriter(text := StringIO(newline=""))
        for row in some:
            writer.write(row)
        yield text.getvalue()
