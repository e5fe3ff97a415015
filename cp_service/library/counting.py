"""From a recording to its count. Every command that counts a file calls this."""

from collections import Counter
from collections.abc import Iterable
from os import PathLike
from typing import IO, TYPE_CHECKING

from coughsure.cp_service.library.results import Count, Event
from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S, BoutFinder
from coughsure.cp_service.model.counting.sounds import Sound, estimate_sounds
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.model.scanning import scan
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.features.decoding.recording import stream_recording
from coughsure.features.quality.quality import check_true_length
from coughsure.features.quality.survey import Survey

if TYPE_CHECKING:
    from coughsure.cp_service.model.enrolment import Enrolment


def count_recording(
    source: str | PathLike[str] | IO[bytes],
    model: EventModel,
    *,
    name: str = "",
    confidence: float = DEFAULT_CONFIDENCE,
    bout_gap_s: float = BOUT_GAP_S,
    true_length_s: float | None = None,
    wearer: "Enrolment | None" = None,
) -> Count:
    """Raises `AudioError` with the cause, and without the file's name."""
    significance(confidence)
    if true_length_s is not None:
        check_true_length(true_length_s)
    part, survey = model.event_part(), Survey()
    with stream_recording(source, survey.note_damage) as blocks:
        events = [
            Event(
                found.start_s,
                found.end_s,
                found.prediction,
                confidence,
                wearer.p_value_of(found, part.features) if wearer else None,
            )
            for found in scan(part, blocks, survey)
        ]
    quality = survey.quality().lasting(true_length_s)
    events = [event for event in events if quality.counts(event.start_s)]
    sounds = Counter(Sound(event.prediction.band, event.counted_as) for event in events)
    estimates = estimate_sounds(part.count_rates, sounds, confidence)
    bouts = _bouts(events, bout_gap_s).bouts
    return Count(
        name, estimates[COUGH], estimates[SNEEZE], bouts, events, quality, confidence, part.model_id
    )


def _bouts(events: Iterable[Event], gap_s: float) -> BoutFinder:
    finder = BoutFinder(gap_s)
    for event in events:
        if event.counted_as == COUGH:
            finder.add(event.start_s, event.end_s)
    return finder
