"""Measurements of models, and their plots."""

__all__ = [
    "accuracy",
    "confounds",
    "count_plot",
    "count_scores",
    "experiment",
    "metrics",
    "onset_matching",
    "results",
    "site_coverage",
    "sounds",
    "validity",
]
