"""From a recording to its count. Every command that counts a file calls this."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from os import PathLike
from pathlib import Path

from coughsure.cp_service.library import inputs
from coughsure.cp_service.library.results import Count, Event
from coughsure.cp_service.model.counting.bouts import BOUT_GAP_S, Bout, BoutFinder
from coughsure.cp_service.model.counting.sounds import Sound, estimate_sounds
from coughsure.cp_service.model.enrolment import Enrolment, load_enrolment
from coughsure.cp_service.model.labels import COUGH, SNEEZE
from coughsure.cp_service.model.scanning import scan
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance
from coughsure.features.decoding.recording import stream_recording
from coughsure.features.decoding.recording_file import read_offer
from coughsure.features.quality.quality import check_true_length
from coughsure.features.quality.survey import Survey
from coughsure.features.support.errors import AudioError, CoughsureError


def count(
    source: inputs.Sound,
    rate: float | None = None,
    *,
    confidence: float = DEFAULT_CONFIDENCE,
    true_length_s: float | None = None,
    bout_gap_s: float = BOUT_GAP_S,
    model: inputs.Model = None,
    wearer: Enrolment | str | PathLike[str] | None = None,
) -> Count:
    """Count the coughs in a recording of any length.

    Parameters
    ----------
    source
        A path, a file that is open in binary mode, or an array of samples. An array may have a
        channel axis on either side. Floats have full scale at 1.
    rate
        An array's samples in a second. A pair of samples and rate serves as `source` too.
    confidence
        How often the count's interval, and each event's set of labels, should hold the truth.
    true_length_s
        How long a recorder that cuts or gates its quiet was really listening.
    bout_gap_s
        The longest gap between two coughs of a bout.
    model
        A result of `load_model`, or a model file's path. The default is the shipped model.
    wearer
        The path of a file from `coughsure enrol`, which gives each event its `wearer_p`.

    Raises
    ------
    CoughsureError
        If the sound cannot be read, or an argument is out of range.
    """
    _check(confidence, true_length_s, bout_gap_s)
    part, survey, name = inputs.chosen_model(model).event_part(), Survey(), inputs.name_of(source)
    if isinstance(wearer, str | PathLike):
        wearer = load_enrolment(wearer)
    if wearer and not wearer.serves(part.features):
        raise CoughsureError("the enrolment was made for other features: enrol with this model")
    file = inputs.as_file(source, rate)
    with inputs.naming(name), stream_recording(file, survey.note_damage) as blocks:
        events = []
        for found in scan(part, blocks, survey):
            wearer_p = wearer.p_value_of(found, part.features) if wearer else None
            events.append(Event(found.start_s, found.end_s, found.prediction, confidence, wearer_p))
        quality = survey.quality().lasting(true_length_s)
    events = [event for event in events if quality.counts(event.start_s)]
    sounds = Counter(Sound(event.prediction.band, event.counted_as) for event in events)
    estimates = estimate_sounds(part.count_rates, sounds, confidence)
    return Count(
        name=name,
        started_at=_own_start(Path(file)) if isinstance(file, str | PathLike) else None,
        coughs=estimates[COUGH],
        sneezes=estimates[SNEEZE],
        bouts=_bouts(events, bout_gap_s),
        events=events,
        quality=quality,
        confidence=confidence,
        bout_gap_s=bout_gap_s,
        model_id=part.model_id,
    )


def _check(confidence: float, true_length_s: float | None, bout_gap_s: float) -> None:
    """Before the long work."""
    significance(confidence)
    if true_length_s is not None:
        check_true_length(true_length_s)
    if not 0 <= bout_gap_s < math.inf:
        raise CoughsureError(f"the bout gap must be a number of seconds; got {bout_gap_s}")


def _own_start(path: Path) -> datetime | None:
    if not path.is_file():  # A pipe cannot be read twice.
        return None
    try:
        with path.open("rb") as file:
            offer, _ = read_offer(file, None, name=path.name)
    except AudioError:  # It is past the service's limit, which a count does not have.
        return None
    return offer.firm_start and offer.firm_start.astimezone()


def _bouts(events: Iterable[Event], gap_s: float) -> list[Bout]:
    finder = BoutFinder(gap_s)
    for event in events:
        if event.counted_as == COUGH:
            finder.add(event.start_s, event.end_s)
    return finder.bouts
