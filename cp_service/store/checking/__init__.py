"""Checking the model by ear, and replacing its calibration or its results."""

__all__ = ["recalibrations", "rescoring", "reviewed_audio", "reviews"]
