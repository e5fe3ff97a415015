"""A wearer's results, for the clinic: the list, the days, the nights and the diary."""

__all__ = ["diary", "nights", "offline", "recordings", "roster", "timeline"]
