"""Scores to conformal p-values, and p-values to prediction sets."""

__all__ = ["conformal", "prediction"]
