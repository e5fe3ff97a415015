"""A `Night` from stored rows. Its count is the very one of the summary or the recording."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import compress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy.orm import Session

from coughsure.cp_service.model.counting.estimates import Estimate
from coughsure.cp_service.model.counting.sounds import listening_prior
from coughsure.cp_service.model.labels import COUGH, OTHER, SNEEZE
from coughsure.cp_service.reports.nights.night import Night, NightSound, Span, joined
from coughsure.cp_service.reports.totals.clock import MonitoredTime, milliseconds
from coughsure.cp_service.reports.totals.counted import wearers_rates
from coughsure.cp_service.reports.totals.overlaps import overridden_ids
from coughsure.cp_service.reports.totals.recording import result_of
from coughsure.cp_service.reports.totals.summary import Summary
from coughsure.cp_service.store.queues.recording_quality import quality_of
from coughsure.cp_service.store.tables import Recording, Wearer
from coughsure.cp_service.store.views import nights, summaries
from coughsure.cp_service.store.views.nights import StoredSound

POSTDATED_WARNING = (
    "Some of this recording is dated after it was sent, and so is left out of the wearer's days "
    "and nights. Change its start."
)


def night_of_recording(
    session: Session, wearer: Wearer, recording: Recording, confidence: float
) -> Night | None:
    """All that it heard, whatever else was listening. None if it has no result."""
    result, start = result_of(session, recording, confidence), recording.started_at
    if result is None or start is None:
        return None
    intervals = nights.recorded_intervals(session, recording)
    monitored = [Span(*_seconds(start, own.starts_at, own.ends_at)) for own in intervals]
    sounds = nights.recorded_sounds(session, recording)
    span = start, start + timedelta(seconds=recording.duration_s or 0)
    is_postdated = any(interval.postdated for interval in intervals)
    return replace(
        _night(session, wearer, sounds, span, result.estimates[COUGH]),
        monitored=monitored,
        confidence=confidence,
        warnings=[*recording.warnings, *[POSTDATED_WARNING] * is_postdated],
        qualities=[quality] if (quality := quality_of(recording)) else [],
    )


def nights_of_summary(
    session: Session, wearer: Wearer, summary: Summary, *, trimmed: bool = False
) -> tuple[Night | None, Night | None]:
    """What the summary counts, and apart from that the sounds from outside monitored time.

    Each is None if there is nothing to show. Neither holds an overridden sound.
    """
    since, until = summary.total.start, summary.total.end
    watches = summaries.watches(session, wearer.id, since, until)
    overridden = set(overridden_ids(session, wearer.id, since, until).tolist())
    sounds = nights.sounds_between(session, wearer.id, since, until)
    sounds = [sound for sound in sounds if sound.id not in overridden]
    starts = milliseconds(sound.starts_at for sound in sounds)
    is_inside = MonitoredTime(watch[:2] for watch in watches).holds(starts)
    inside, outside = list(compress(sounds, is_inside)), list(compress(sounds, ~is_inside))
    shared: dict[str, Any] = {
        "confidence": summary.confidence,
        "bout_gap_s": summary.bout_gap_s,
        "has_times": summary.has_times,
    }

    counted = apart = None
    if coughs := summary.total.cough_estimate:
        edges_s = np.clip([watch[:2] for watch in watches], *milliseconds([since, until])) / 1000
        span = since, until
        if trimmed:
            first_s, last_s = float(edges_s.min()), float(edges_s.max())
            span = _instant(first_s, wearer), _instant(last_s, wearer)
        monitored = joined(map(Span._make, (edges_s - span[0].timestamp()).tolist()))
        counted = _night(session, wearer, inside, span, coughs)
        counted = replace(counted, monitored=monitored, warnings=summary.warnings, **shared)
    if outside and (coughs := summary.unmonitored_cough_estimate):
        span = outside[0].starts_at, max(sound.ends_at for sound in outside)
        apart = replace(_night(session, wearer, outside, span, coughs), **shared)
    return counted, apart


def _night(
    session: Session,
    wearer: Wearer,
    sounds: Sequence[StoredSound],
    span: tuple[datetime, datetime],
    coughs: Estimate,
) -> Night:
    start, end = span
    return Night(
        sounds=[_shown(sound, start) for sound in sounds],
        monitored=[],
        duration_s=end.timestamp() - start.timestamp(),
        coughs=coughs,
        prior=_prior(session, wearer, sounds),
        started_at=start,
        zone=ZoneInfo(wearer.time_zone),
    )


def _shown(sound: StoredSound, start: datetime) -> NightSound:
    start_s, end_s = _seconds(start, sound.starts_at, sound.ends_at)
    return NightSound(
        id=sound.id,
        start_s=start_s,
        end_s=end_s,
        counted_as=sound.counted_as,
        p_values={COUGH: sound.p_cough, SNEEZE: sound.p_sneeze, OTHER: sound.p_other},
        band=sound.band,
        heard_as=sound.label,
        drawn=bool(sound.is_drawn and sound.label),
        audible=bool(sound.is_audible),
    )


def _prior(
    session: Session, wearer: Wearer, sounds: Sequence[StoredSound]
) -> dict[str, Any] | None:
    if any(sound.band is None for sound in sounds):
        return None
    rates = set(wearers_rates(session, wearer.id, {sound.model_id for sound in sounds}).values())
    return listening_prior(rates.pop()) if len(rates) == 1 else None


def _seconds(start: datetime, first: datetime, last: datetime) -> tuple[float, float]:
    # By timestamps, since subtraction in one zone is fooled by a clock change.
    origin_s = start.timestamp()
    return first.timestamp() - origin_s, last.timestamp() - origin_s


def _instant(epoch_s: float, wearer: Wearer) -> datetime:
    return datetime.fromtimestamp(epoch_s, ZoneInfo(wearer.time_zone))
