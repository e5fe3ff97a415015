"""The two loops, on a trigger or always listening, and their account of the time."""

__all__ = ["batcher", "budget", "clock", "journal", "listener", "monitor"]
