"""Microphone pairs on the walls of a room: where each sound came from, and what it was."""

__all__ = [
    "alignment",
    "calibration",
    "events",
    "layout",
    "plan",
    "recordings",
    "simulation",
    "upload",
]
