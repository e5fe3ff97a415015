"""A night, or any other stretch of listening, as plain data. Times are seconds from its start.

`to_json` is what the night view reads: `web/pages/static/night/view.js` says how to mount it.
The page works out stretches, and bouts again after each correction, in `figures.js`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S, Bout, BoutFinder
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.counting.sufficiency import LEAST_HOURS
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE
from coughsure.features.quality.quality import Quality, figures
from coughsure.features.quality.quality import Span as Span
from coughsure.features.quality.wording import statement

LEAST_RATE_S = round(LEAST_HOURS * 3600)
_LABELS = (COUGH, SNEEZE, OTHER)
_CLOCK_STEP_S = 15 * 60  # Clocks change only on the quarter hour.


class Part(NamedTuple):
    """One of the files that the night was recorded in."""

    name: str
    start_s: float
    end_s: float
    path: Path | None = None


@dataclass(frozen=True, slots=True)
class NightSound:
    """`id` is the host's own, and comes back when the page wants audio or saves an answer.

    `heard_as` is cough, sneeze, other, "cannot tell" or None. `drawn` says that the page chose
    the sound to be heard, and not a person. `audible` says that the host can play it.
    """

    id: int | str
    start_s: float
    end_s: float
    counted_as: str | None
    p_values: Mapping[str, float] = field(default_factory=dict)
    band: int | None = None
    heard_as: str | None = None
    drawn: bool = False
    audible: bool = False

    @property
    def is_cough(self) -> bool:
        return (self.heard_as if self.heard_as in _LABELS else self.counted_as) == COUGH


@dataclass(frozen=True)
class Night:
    """`sounds` are all the events, in order of time. `monitored` spans may touch or overlap.

    `coughs` allows for the answers that `sounds` already hold. `prior` is `listening_prior` of
    the model's rates. With no `started_at` the page shows time elapsed, and with no `zone` it
    shows this computer's clock. `qualities` are those of the files that it was recorded in.
    """

    sounds: Sequence[NightSound]
    monitored: Sequence[Span]
    duration_s: float
    coughs: Estimate
    confidence: float = DEFAULT_CONFIDENCE
    prior: Mapping[str, Any] | None = None
    started_at: datetime | None = None
    zone: tzinfo | None = None
    bout_gap_s: float = BOUT_GAP_S
    warnings: Sequence[str] = ()
    parts: Sequence[Part] = ()
    qualities: Sequence[Quality] = ()
    has_times: bool = True  # where there are no qualities to say

    @property
    def has_count(self) -> bool:
        if self.qualities:
            return any(quality.has_count for quality in self.qualities)
        return bool(self.monitored or self.sounds)

    @property
    def statement(self) -> str:
        """Of the sound's quality, where that is known."""
        return statement(*self.qualities) if self.qualities else ""

    @property
    def monitored_s(self) -> float:
        return sum(end_s - start_s for start_s, end_s in joined(self.monitored))

    @property
    def coughs_per_hour(self) -> float | None:
        """None when too little was monitored for a rate to mean anything."""
        monitored_s = self.monitored_s
        return 3600 * self.coughs.estimate / monitored_s if monitored_s >= LEAST_RATE_S else None

    @property
    def bouts(self) -> list[Bout]:
        finder = BoutFinder(self.bout_gap_s)
        for cough in self._coughs():
            finder.add(cough.start_s, cough.end_s)
        return finder.bouts

    @property
    def stretch_s(self) -> int:
        """The longest that the worst stretch may be."""
        return 600 if self.duration_s >= 3600 else 60

    def summary(self) -> dict[str, Any]:
        return {
            "coughs": self.coughs._asdict(),
            "bouts": len(self.bouts),
            "monitored_s": round(self.monitored_s, 3),
            "warnings": list(self.warnings),
            "quality": figures(*self.qualities),
        }

    def to_json(self) -> dict[str, Any]:
        """Each sound is a row, as a night can hold a hundred thousand."""
        return {
            "sounds": [_row(sound) for sound in self.sounds],
            "labels": _LABELS,
            "monitored": joined(self.monitored),
            "duration": self.duration_s,
            "coughs": self.coughs._asdict(),
            "confidence": self.confidence,
            "prior": self.prior,
            "clock": self._clock(),
            "boutGap": self.bout_gap_s,
            "stretch": self.stretch_s,
            "leastForRate": LEAST_RATE_S,
            "warnings": list(self.warnings),
            "hasCount": self.has_count,
            "hasTimes": self.has_times and all(quality.has_times for quality in self.qualities),
            "quality": self.statement,
            "parts": [(part.name, part.start_s, part.end_s) for part in self.parts],
        }

    def _coughs(self) -> list[NightSound]:
        return [sound for sound in self.sounds if sound.is_cough]

    def _clock(self) -> list[tuple[float, float]]:
        """From each time on, what to add to it for the wall clock's seconds since 1970."""
        if self.started_at is None:
            return []
        epoch_s = self.started_at.timestamp()
        changes: list[tuple[float, float]] = []
        at_s = -(epoch_s % _CLOCK_STEP_S)
        while at_s <= self.duration_s:
            instant = datetime.fromtimestamp(round(epoch_s + at_s), self.started_at.tzinfo)
            offset = instant.astimezone(self.zone).utcoffset() or timedelta()
            if not changes or changes[-1][1] != epoch_s + offset.total_seconds():
                changes.append((max(at_s, 0), epoch_s + offset.total_seconds()))
            at_s += _CLOCK_STEP_S
        return changes


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that touch or overlap made one."""
    whole: list[Span] = []
    for start_s, end_s in sorted(spans):
        if whole and start_s <= whole[-1].end_s + 1e-3:
            whole[-1] = Span(whole[-1].start_s, max(whole[-1].end_s, end_s))
        elif end_s > start_s:
            whole.append(Span(start_s, end_s))
    return whole


def _row(sound: NightSound) -> list[Any]:
    # Seven places keep a p-value on its own side of any confidence that the page offers.
    p_values = [round(sound.p_values.get(label, 0), 7) for label in _LABELS]
    times = round(sound.start_s, 3), round(sound.end_s, 3)
    flags = int(sound.drawn), int(sound.audible)
    return [sound.id, *times, sound.counted_as, sound.band, sound.heard_as, *flags, p_values]
