"""From audio files to a `Night`, with no service."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S
from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.counting.sounds import Sound, count_sounds, listening_prior
from coughsure.cp_service.model.detection import FILE_BATCH, detect
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.cp_service.reports.night import Night, NightSound, Part, Span
from coughsure.cp_service.reports.night_files import NightFile, decoded, own_start, place
from coughsure.features.decoding.audio import Damage
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.features.support.errors import CoughsureError

_MOST_DAMAGES_TOLD = 10


def read_night(
    files: Iterable[str | PathLike[str]],
    model: EventModel,
    *,
    confidence: float = DEFAULT_CONFIDENCE,
    bout_gap_s: float = BOUT_GAP_S,
    started_at: datetime | None = None,
) -> Night:
    """Join the files in order of time, and count. Each sound's id is its place in the night.

    `started_at` is when the first file began, whatever it says itself. With an offset, it also
    sets the clock that the page shows. One bad file fails the whole, as the count would be short.
    """
    significance(confidence)
    rates = model.event_part().count_rates
    paths = _distinct(files)
    starts = [own_start(path) for path in paths]  # A bad file fails before the long work.
    scans = {path: _Scan(path, model) for path in paths}
    placed = place(
        [NightFile(p, start, scans[p].duration_s) for p, start in zip(paths, starts, strict=True)]
    )
    sounds: list[NightSound] = []
    monitored, parts, warnings = [], [], placed.warnings
    for path, at_s in placed.starts_s.items():
        scan = scans.pop(path)
        for sound in scan.sounds:
            start_s, end_s = at_s + sound.start_s, at_s + sound.end_s
            sounds.append(replace(sound, id=len(sounds), start_s=start_s, end_s=end_s))
        monitored += [Span(at_s + start_s, at_s + end_s) for start_s, end_s in scan.monitored()]
        parts.append(Part(path.name, at_s, at_s + scan.duration_s, path))
        warnings += [f"{path.name}: {warning}" for warning in scan.warnings()]
    coughs = count_sounds(rates, (Sound(own.band, own.counted_as) for own in sounds), confidence)
    return Night(
        sounds,
        monitored,
        parts[-1].end_s,
        coughs if monitored else Estimate(0, 0, 0, 0),
        confidence,
        listening_prior(rates),
        started_at.astimezone(started_at.tzinfo) if started_at else placed.started_at,
        started_at.tzinfo if started_at else None,
        bout_gap_s,
        warnings,
        parts,
    )


def _distinct(files: Iterable[str | PathLike[str]]) -> Sequence[Path]:
    paths: dict[Path, Path] = {}
    for path in map(Path, files):
        if path.resolve() in paths:
            raise CoughsureError(f"{path} is named twice, and would be counted twice")
        paths[path.resolve()] = path
    if not paths:
        raise CoughsureError("a night needs at least one file")
    return list(paths.values())


class _Scan:
    """What one file holds, in its own time."""

    def __init__(self, path: Path, model: EventModel) -> None:
        self._damages: list[Damage] = []
        self._sample_count, self._has_sound = 0, False
        self.sounds = []
        with decoded(path, self._damages.append) as blocks:
            for found in detect(model, self._watched(blocks), batch=FILE_BATCH):
                own = found.prediction
                self.sounds.append(
                    NightSound(
                        0, found.start_s, found.end_s, own.counted_as, own.p_values, own.band
                    )
                )
        self.duration_s = self._sample_count / SAMPLE_RATE

    def monitored(self) -> list[Span]:
        starts = [0.0, *(damage.end_s for damage in self._damages)]
        ends = [*(damage.start_s for damage in self._damages), self.duration_s]
        spans = map(Span, starts, ends)
        return [span for span in spans if span.start_s < span.end_s and self._has_sound]

    def warnings(self) -> list[str]:
        lines = [_describe(damage) for damage in self._damages[:_MOST_DAMAGES_TOLD]]
        if more := len(self._damages) - len(lines):
            lines.append(f"and {more:,} more damaged places")
        if not self._has_sound:
            lines.append("silent throughout, as from a muted microphone: no time was monitored")
        return lines

    def _watched(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            self._sample_count += len(block)
            self._has_sound = self._has_sound or bool(block.any())
            yield block


def _describe(damage: Damage) -> str:
    start, end = (timedelta(seconds=round(time_s)) for time_s in (damage.start_s, damage.end_s))
    return f"{damage.cause}, " + (f"at {start}" if start == end else f"from {start} to {end}")
