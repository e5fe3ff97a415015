"""Uploads that wait to be scored: clips, and long recordings from their first piece on."""

__all__ = [
    "queue",
    "recording_changes",
    "recording_ids",
    "recording_quality",
    "recording_queue",
    "recording_repeats",
    "recordings",
]
