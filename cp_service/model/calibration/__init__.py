"""Labelled clips to a model's strata and counting rule, at first and at a site."""

__all__ = [
    "clip_answers",
    "comparison",
    "event_calibration",
    "examples",
    "recalibration",
    "rule_fitting",
    "scored",
    "strata",
]
