"""Scoring for the store: inside a request, or in worker processes that a broker wakes."""

__all__ = [
    "batch_models",
    "broker",
    "clips",
    "model_in_use",
    "process",
    "recordings",
    "rescoring",
    "scoring",
]
