"""Whether the running model kept its promise on sounds that it had not met."""

from typing import Any

import numpy as np
from apiflask import APIBlueprint
from flask import render_template

from coughsure.cp_service.evaluation.metrics import prediction_sets
from coughsure.cp_service.evaluation.validity import LEVELS, error_curves, sampling_band
from coughsure.cp_service.model.event_model import HeldOut
from coughsure.cp_service.web.access.auth import READERS
from coughsure.cp_service.web.api.reviews import coverage_warning
from coughsure.cp_service.web.context import model
from coughsure.cp_service.web.pages.common.guard import page_for
from coughsure.features.samples import Floats

blueprint = APIBlueprint("validity", __name__, enable_openapi=False)

_TABLED = (0.8, 0.9, 0.95)


@blueprint.get("/accuracy")
@page_for(*READERS)
def validity() -> str:
    whole = model()
    events = None if whole.events is whole else whole.events
    parts = [
        (title, part.model_id, _plots(part.held_out.get(part.active)))
        for title, part in (("Single sounds", events), ("Whole recordings", whole))
        if part is not None
    ]
    return render_template("validity.html", parts=parts, tabled=_TABLED, warning=coverage_warning())


def _plots(held_out: HeldOut | None) -> list[dict[str, Any]]:
    if held_out is None:
        return []
    plots = []
    for label, missed in error_curves(held_out)[1].items():
        column = held_out.labels.index(label)
        own = held_out.is_true[:, column]
        low, high = sampling_band(int(own.sum()))
        plots.append(
            {
                "label": label,
                "sounds": int(own.sum()),
                "curve": _points(LEVELS, missed),
                "band": _points(np.r_[LEVELS, LEVELS[::-1]], np.r_[low, high[::-1]]),
                "kept": [prediction_sets(held_out, level)[own, column].mean() for level in _TABLED],
            }
        )
    return plots


def _points(levels: Floats, missed: Floats) -> str:
    """In a square of side 100: confidence to the right, and the share not missed upwards."""
    return " ".join(
        f"{100 * (1 - x):.1f},{100 * y:.1f}" for x, y in zip(levels, missed, strict=True)
    )
