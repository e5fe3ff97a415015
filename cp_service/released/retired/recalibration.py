"""Recalibration in one call. The product takes the steps apart, to report on each."""

import logging
from collections.abc import Sequence

from sqlalchemy.orm import Session

from coughsure.cp_service.model.calibration.recalibration import (
    distinct_for,
    recalibrate_parts,
    score_parts,
)
from coughsure.cp_service.model.calibration.repeats import without_repeats
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.reports.site import score_reviews
from coughsure.datasets.loading.clips import Clip

_LOG = logging.getLogger("coughsure.cp_service.model.calibration.recalibration")  # as released


def recalibrate_on_clips(model: EventModel, clips: Sequence[Clip]) -> EventModel:
    """Recalibrate on the whole clips, and the model's event part on the events in them."""
    distinct, note = distinct_for(model, clips)
    if note:
        _LOG.warning("%s", note)
    return recalibrate_parts(model, *score_parts(model, distinct))


def recalibrate_on_reviews(session: Session, model: EventModel) -> tuple[EventModel, set[str]]:
    """The recalibrated model, and the labels that were heard. Needs no audio."""
    clips, events, _ = without_repeats(*score_reviews(session, model))
    labels = {clip.label for part in (clips, events) if part for clip in part.clips}
    return recalibrate_parts(model, clips, events), labels
