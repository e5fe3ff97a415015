"""What a recording held: its events, and the count that they add up to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from coughsure.cp_service.library.tables import Row, data_frame
from coughsure.cp_service.library.words import count_in_words
from coughsure.cp_service.model.counting.bouts import Bout
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.counting.sufficiency import is_too_little
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.features.quality import wording
from coughsure.features.quality.quality import Quality, figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_EVENT_COLUMNS = ("start_s", "end_s", "counted_as", "label", "prediction_set")


@dataclass(frozen=True, slots=True, repr=False)
class Event:
    """One sound, in seconds from the recording's start.

    `wearer_p` is a p-value for "this is the wearer", if an enrolment was given.
    """

    start_s: float
    end_s: float
    prediction: Prediction
    confidence: float
    wearer_p: float | None = None

    @property
    def counted_as(self) -> str | None:
        """What it adds to the count: "cough", "sneeze" or nothing."""
        return self.prediction.counted_as

    @property
    def label(self) -> str:
        """The label with the largest p-value."""
        return self.prediction.label

    @property
    def p_values(self) -> Mapping[str, float]:
        return self.prediction.p_values

    @property
    def prediction_set(self) -> list[str]:
        """The labels that cannot be ruled out at this confidence."""
        return self.prediction.prediction_set(self.confidence)

    def to_dict(self) -> dict[str, Any]:
        """A line of `coughsure detect --json`, without the file's name."""
        times = {"start_s": round(self.start_s, 3), "end_s": round(self.end_s, 3)}
        own = times | self.prediction.answer(self.confidence) | {"counted_as": self.counted_as}
        return own if self.wearer_p is None else own | {"wearer_p": self.wearer_p}

    def __repr__(self) -> str:
        times = f"{self.start_s:.2f} to {self.end_s:.2f} s"
        return f"<Event {times}, counted as {self.counted_as or 'nothing'}>"


@dataclass(frozen=True, repr=False)
class Count:
    """The coughs in one recording. Read `warnings` before you trust the figures.

    `coughs` has the `estimate`, its interval from `low` to `high`, and the number `counted` among
    the `events`. `started_at` is what the file's tags or name say, if they do.
    """

    name: str
    started_at: datetime | None
    coughs: Estimate
    sneezes: Estimate
    bouts: Sequence[Bout]
    events: Sequence[Event]
    quality: Quality
    confidence: float
    bout_gap_s: float
    model_id: str

    @property
    def duration_s(self) -> float:
        return self.quality.duration_s

    @property
    def monitored_s(self) -> float:
        """The time in which a cough is known to have been audible."""
        return self.quality.monitored_s

    @property
    def cough_rate(self) -> Estimate | None:
        """For each monitored hour. None if no time is known to have been monitored."""
        if not (monitored_s := self.monitored_s):
            return None
        return Estimate._make(round(3600 * number / monitored_s, 3) for number in self.coughs)

    @property
    def warnings(self) -> list[str]:
        return wording.warnings(self.quality)

    def to_dict(self) -> dict[str, Any]:
        """The totals of `coughsure detect --summary-json`. What is unknown is None, never zero."""
        is_known, rate = self.quality.has_count, self.cough_rate
        return {
            "file": self.name,
            "started_at": self.started_at and self.started_at.isoformat(),
            "duration_s": round(self.duration_s, 3),
            "monitored_s": round(self.monitored_s, 3),
            "coughs": self.coughs._asdict() if is_known else None,
            "cough_rate": rate._asdict() if rate else None,
            "bouts": len(self.bouts) if is_known else None,
            "sneezes_counted": self.sneezes.counted if is_known else None,
            **figures(self.quality),
            "confidence": self.confidence,
            "bout_gap_s": self.bout_gap_s,
            "model_id": self.model_id,
            "warnings": self.warnings,
        }

    def to_pandas(self) -> "DataFrame":
        """A row for each event. `coughsure.table` gives a row for each recording."""
        rows: list[Row] = []
        for event in self.events:
            own = event.to_dict()
            row = {name: own[name] for name in (*_EVENT_COLUMNS, "wearer_p") if name in own}
            rows.append(row | {f"p_{label}": p for label, p in event.p_values.items()})
        return data_frame(rows, _EVENT_COLUMNS)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the coughs over time, with unmonitored time hatched."""
        from matplotlib import pyplot

        from coughsure.cp_service.library.timeline import SIZE, draw_timeline

        return draw_timeline(self, ax or pyplot.subplots(figsize=SIZE, layout="constrained")[1])

    def __repr__(self) -> str:
        coughs = self.coughs if self.quality.has_count else None
        lines = [count_in_words(self.name, coughs, len(self.bouts), self.confidence)]
        if (rate := self.cough_rate) and not is_too_little(self.monitored_s / 3600):
            lines.append(f"{rate.estimate:.1f} an hour ({rate.low:.1f} to {rate.high:.1f})")
        lines.append(wording.statement(self.quality))
        return "\n  ".join([*lines, *(f"warning: {line}" for line in self.warnings)])

    def _repr_html_(self) -> str:
        from coughsure.cp_service.library.timeline import as_html

        return as_html(self)
