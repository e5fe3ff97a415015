"""Labelled recordings, for training and for measuring: loaded, split, varied and simulated."""

__all__ = ["examples", "loading", "scenes", "simulation", "splitting"]
