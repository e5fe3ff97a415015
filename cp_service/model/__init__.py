"""DTW classifiers, their conformal calibration, and the model file."""

__all__ = [
    "calibration",
    "classification",
    "counting",
    "enrolment",
    "event_model",
    "labels",
    "learning",
    "model_file",
    "scanning",
    "sets",
    "warping",
]
