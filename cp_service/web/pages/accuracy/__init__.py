"""Checking the model and teaching it: review by ear, recalibration and enrolment."""

__all__ = ["enrolment", "recalibration", "review", "validity"]
