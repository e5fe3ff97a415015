"""Labelled clips to a trained model."""

__all__ = ["event_training", "tracks", "training", "varied_events"]
