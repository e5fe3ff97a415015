"""From audio files to a `Night`, with no service."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path

from coughsure.cp_service.library.counting import count as count_recording
from coughsure.cp_service.library.results import Count, Event
from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S
from coughsure.cp_service.model.counting.sounds import Sound, count_sounds, listening_prior
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.cp_service.reports.nights.night import Night, NightSound, Part, Span
from coughsure.cp_service.reports.nights.night_files import NightFile, own_offer, place
from coughsure.features.support.errors import AudioError, CoughsureError


def read_night(
    files: Iterable[str | PathLike[str]],
    model: EventModel,
    *,
    confidence: float = DEFAULT_CONFIDENCE,
    bout_gap_s: float = BOUT_GAP_S,
    started_at: datetime | None = None,
    true_length_s: float | None = None,
) -> Night:
    """Join the files in order of time, and count. Each sound's id is its place in the night.

    `started_at` is when the first file began, whatever it says itself. With an offset, it also
    sets the clock that the page shows. One bad file fails the whole, as the count would be short.
    """
    significance(confidence)
    rates = model.event_part().count_rates
    paths = _distinct(files)
    if true_length_s is not None and len(paths) > 1:
        raise CoughsureError("a true length belongs to one recording: give one file with it")
    offers = {path: own_offer(path) for path in paths}  # A bad file fails before the long work.
    counts = {path: _count(path, model, true_length_s) for path in paths}
    placed = place([NightFile(p, offers[p].firm_start, counts[p].duration_s) for p in paths])
    is_monitored = any(count.monitored_s for count in counts.values())
    needs_length = any(count.quality.needs_true_length for count in counts.values())
    sounds: list[NightSound] = []
    monitored, parts, warnings = [], [], placed.warnings
    for path, at_s in placed.starts_s.items():
        count = counts[path]
        # Sounds with no time of their own would swell the rate of the other files.
        if count.quality.has_count or not is_monitored:
            sounds += [_sound(n, e, at_s) for n, e in enumerate(count.events, len(sounds))]
        if not needs_length:
            monitored += [Span(at_s + start, at_s + end) for start, end in count.quality.monitored]
        doubts = () if started_at else offers[path].doubts
        parts.append(Part(path.name, at_s, at_s + count.duration_s, path))
        warnings += [f"{path.name}: {warning}" for warning in (*doubts, *count.warnings)]
    return Night(
        sounds,
        monitored,
        parts[-1].end_s,
        count_sounds(rates, (Sound(own.band, own.counted_as) for own in sounds), confidence),
        confidence,
        listening_prior(rates),
        started_at.astimezone(started_at.tzinfo) if started_at else placed.started_at,
        started_at.tzinfo if started_at else None,
        bout_gap_s,
        warnings,
        parts,
        [count.quality for count in counts.values()],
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


def _count(path: Path, model: EventModel, true_length_s: float | None) -> Count:
    try:
        return count_recording(path, model=model, true_length_s=true_length_s)
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error


def _sound(place: int, event: Event, at_s: float) -> NightSound:
    times = at_s + event.start_s, at_s + event.end_s
    return NightSound(place, *times, event.counted_as, event.p_values, event.prediction.band)
