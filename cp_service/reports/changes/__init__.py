"""Whether a rate has changed, and so whether a treatment works."""

__all__ = ["comparison", "daily", "side_by_side", "standings", "treatments", "verdicts"]
