"""Where in a recording the sounds are."""

__all__ = ["events", "gaps", "gate"]
